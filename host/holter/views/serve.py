"""The report as a live page: read-only, and for this computer alone.

The run only leaves its latest assessment here. A page is drawn when a browser asks for one, by
a process of its own, and threads that do nothing but wait pass it on.
"""

import os
import pickle
import socketserver
import subprocess
import sys
import threading
import time
from contextlib import suppress
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from importlib.resources import files
from typing import NamedTuple, Self

from holter.assess.assessment import Assessment
from holter.core.errors import InputError

_POLICY = (
    "default-src 'none'; script-src 'self'; connect-src 'self'; style-src 'unsafe-inline';"
    " img-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)
_HOSTS = ("127.0.0.1", "localhost")
_WATCHING_S = 3.0  # a page that is open asks every second
_FAREWELL_S = 5.0


class _Page(NamedTuple):
    assessment: Assessment | None
    html: bytes
    tag: str
    keep_until: float


class LivePage:
    """Serves the latest assessment at `url`, within a `with` block. Port 0 is any free one."""

    def __init__(self, port: int = 0) -> None:
        try:
            self._server = _Server(("127.0.0.1", port), _Handler)
        except (OSError, OverflowError) as error:
            raise InputError(f"the live page cannot use port {port}: {error}") from error
        self.url = f"http://127.0.0.1:{self._server.server_address[1]}/"
        self._pages = self._server.pages = _Pages()

    def __enter__(self) -> Self:
        threading.Thread(target=self._server.serve_forever, args=(0.2,), daemon=True).start()
        return self

    def update(self, assessment: Assessment) -> None:
        self._pages.latest = assessment

    def __exit__(self, *_: object) -> None:
        """Give a page that is open a few seconds to fetch the last figures, then stop."""
        pages = self._pages
        pages.ended = True
        try:
            if pages.lock.locked() or time.monotonic() - pages.asked_at < _WATCHING_S:
                pages.last_sent.wait(_FAREWELL_S)
        finally:
            self._server.shutdown()
            self._server.server_close()
            pages.close()


class _Pages:
    """Draws the latest assessment on demand, and rests as long as that took."""

    def __init__(self) -> None:
        self.latest: Assessment | None = None
        self.ended = False
        self.asked_at = -_WATCHING_S
        self.last_sent = threading.Event()
        self.lock = threading.Lock()
        self._closed = False
        self._page: _Page | None = None
        self._renderer: subprocess.Popen[bytes] | None = None

    def current(self) -> tuple[_Page, bool]:
        """Return the page, and whether it is the last of the run."""
        with self.lock:
            ended, latest, page = self.ended, self.latest, self._page
            began = time.monotonic()
            if not page or (page.assessment is not latest and (ended or began > page.keep_until)):
                html = self._drawn(latest)
                keep_until = 2 * time.monotonic() - began
                page = self._page = _Page(latest, html, f'"{time.time_ns()}"', keep_until)
            self.asked_at = time.monotonic()
            return page, ended

    def _drawn(self, assessment: Assessment | None) -> bytes:
        if self._closed:
            raise EOFError
        renderer = self._renderer = self._renderer or _start_renderer()
        assert renderer.stdin and renderer.stdout
        try:
            pickle.dump(assessment, renderer.stdin)  # in pieces, between which the run goes on
            renderer.stdin.flush()
            return bytes(pickle.load(renderer.stdout))
        except BaseException:
            self._stop_renderer()
            raise

    def _stop_renderer(self) -> None:
        renderer, self._renderer = self._renderer, None
        if renderer:
            with suppress(OSError), renderer:
                renderer.kill()

    def close(self) -> None:
        self._closed = True
        if renderer := self._renderer:
            renderer.kill()  # which frees the lock
        with self.lock:
            self._stop_renderer()


def _start_renderer() -> subprocess.Popen[bytes]:
    renderer = subprocess.Popen(
        [sys.executable, "-P", "-m", "holter.views.html.renderer"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        start_new_session=True,  # Ctrl-C is for the run, which then wants its last page
    )
    if sys.platform != "win32":
        os.setpriority(os.PRIO_PROCESS, renderer.pid, max(5, os.nice(0)))
    return renderer


class _Server(socketserver.ThreadingTCPServer):
    daemon_threads = True
    allow_reuse_address = sys.platform != "win32"  # there it lets two servers share a port
    pages: _Pages


class _Handler(BaseHTTPRequestHandler):
    server: _Server
    timeout = 10

    def handle(self) -> None:
        with suppress(OSError):  # the browser has gone
            super().handle()

    def do_GET(self) -> None:
        # A site that points its own name at this computer must not read the page.
        if self.headers.get("Host", "").lower().partition(":")[0] not in _HOSTS:
            self.send_error(HTTPStatus.FORBIDDEN)
        elif self.path == "/":
            self._send_page()
        elif self.path == "/live.js":
            script = files("holter.views") / "html" / "templates" / "live.js"
            self._send(HTTPStatus.OK, "text/javascript", script.read_bytes(), {})
        else:
            self.send_error(HTTPStatus.NOT_FOUND)

    def _send_page(self) -> None:
        try:
            page, is_last = self.server.pages.current()
        except (OSError, EOFError, pickle.PickleError):
            self.send_error(HTTPStatus.SERVICE_UNAVAILABLE, "The page could not be drawn")
            return
        headers = {"ETag": page.tag, "Holter-Run": "ended" if is_last else "going"}
        if self.headers.get("If-None-Match") == page.tag:
            self._send(HTTPStatus.NOT_MODIFIED, "text/html", b"", headers)
        else:
            self._send(HTTPStatus.OK, "text/html", page.html, headers)
        if is_last:
            self.server.pages.last_sent.set()

    def _send(self, status: HTTPStatus, kind: str, body: bytes, headers: dict[str, str]) -> None:
        self.send_response(status)
        self.send_header("Content-Type", f"{kind}; charset=utf-8")
        self.send_header("Content-Security-Policy", _POLICY)
        self.send_header("X-Content-Type-Options", "nosniff")
        self.send_header("Cache-Control", "no-store")
        if body:
            self.send_header("Content-Length", str(len(body)))
        for name, value in headers.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, format: str, *args: object) -> None:
        """Keep off the run's terminal."""
