"""The process from which each boot of the Unix port is forked, which saves starting Python again.

Its stdin is a socket, on which each request brings the input and output of one boot. It answers
with the boot's process id. When the socket closes it kills its boots, which may have hung.
It is run by its path, and imports nothing of Holter, because a small process forks quickly.
"""

import os
import signal
import socket
import sys

import micropython_run  # type: ignore[import-not-found, unused-ignore]


def main(arguments: list[str]) -> None:
    if sys.platform == "win32":
        raise OSError("Windows cannot fork")
    requests = socket.socket(fileno=0)
    boots: list[int] = []
    while True:
        try:
            streams = socket.recv_fds(requests, 1, 2)[1]
        except OSError:
            streams = []
        while len(boots) > bool(streams):  # the latest may run on beside a new one
            boot = boots.pop(0)
            # Only now is its id given up, so until now the board could safely signal it.
            os.kill(boot, signal.SIGKILL)
            os.waitpid(boot, 0)
        if not streams:
            return
        boot = os.fork()
        if not boot:
            for number, stream in enumerate((*streams, streams[1])):
                os.dup2(stream, number)
            try:
                micropython_run.run_main(["micropython", *arguments])
            finally:
                os._exit(0)
        for stream in streams:
            os.close(stream)
        boots.append(boot)
        requests.sendall(boot.to_bytes(4))


if __name__ == "__main__":
    main(sys.argv[1:])
