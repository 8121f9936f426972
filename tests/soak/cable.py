"""A bad cable between a virtual board and a host, both on loopback sockets."""

import contextlib
import random
import select
import socket
import threading
import time


class Damage:
    """Flips a bit of, drops or repeats one byte in so many."""

    def __init__(self, one_in, seed):
        self.count = 0
        self._one_in = one_in
        self._random = random.Random(seed)
        self._ahead = self._draw()

    def _draw(self):
        return int(self._random.expovariate(1 / self._one_in)) if self._one_in else 1 << 60

    def __call__(self, data):
        out = bytearray()
        while self._ahead < len(data):
            byte = data[self._ahead]
            flipped = byte ^ 1 << self._random.randrange(8)
            out += data[: self._ahead] + bytes(self._random.choice([[flipped], [], [byte, byte]]))
            data, self._ahead = data[self._ahead + 1 :], self._draw()
            self.count += 1
        self._ahead -= len(data)
        return bytes(out + data)


class Cable:
    """`port` is the host's end. While `to_host` or `to_board` is False, bytes that way are lost."""

    def __init__(self, board_port, one_in=0, seed=0):
        self.damage = Damage(one_in, seed), Damage(one_in, seed + 1)
        self.to_host = self.to_board = True
        self.unplugged = 0
        self._board = socket.create_connection(("127.0.0.1", int(board_port.rsplit(":", 1)[1])))
        self._board.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._server = socket.create_server(("127.0.0.1", 0))
        self.port = f"socket://127.0.0.1:{self._server.getsockname()[1]}"
        self._host = None
        self._unplug_s = None
        self._back_s = 0
        self._open = True
        self._thread = threading.Thread(target=self._carry, daemon=True)
        self._thread.start()

    def unplug(self, seconds):
        """Drop the host's connection as soon as there is one, and take none for so long."""
        self._unplug_s = seconds

    @property
    def unplugging(self):
        return self._unplug_s is not None

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._open = False
        self._thread.join()
        self._drop_host()
        self._board.close()
        self._server.close()

    def _carry(self):
        while self._open:
            if self._host and self.unplugging:
                self._back_s, self._unplug_s = time.monotonic() + self._unplug_s, None
                self.unplugged += 1
                self._drop_host()
            ready, _, _ = select.select([self._board, self._host or self._server], [], [], 0.01)
            if self._board in ready:
                data = self.damage[0](self._board.recv(1 << 16))
                if self._host and self.to_host:
                    with contextlib.suppress(OSError):
                        self._host.sendall(data)
            if self._server in ready:
                self._accept()
            elif self._host in ready:
                self._from_host()

    def _accept(self):
        self._host, _ = self._server.accept()
        self._host.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        if time.monotonic() < self._back_s:
            self._drop_host()

    def _from_host(self):
        data = b""
        with contextlib.suppress(OSError):
            data = self._host.recv(1 << 16)
        if not data:
            self._drop_host()
        elif self.to_board:
            self._board.sendall(self.damage[1](data))

    def _drop_host(self):
        if self._host:
            self._host.close()
        self._host = None
