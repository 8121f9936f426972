import socket
from contextlib import closing
from http.client import HTTPConnection
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect

from browser import MARKUP, chromium, tab  # noqa: F401
from holter.core.errors import InputError
from holter.views import serve
from holter.views.serve import LivePage
from report.runs import judged, run_of

# ruff: noqa: F811
PATIENCE_MS = 90_000


def ask(live, method="GET", path="/live.js", **headers):
    with closing(HTTPConnection(urlsplit(live.url).netloc)) as connection:
        connection.request(method, path, headers=headers)
        return connection.getresponse()


def test_the_page_follows_the_run_to_its_end(tab, monkeypatch):
    monkeypatch.setattr(serve, "_FAREWELL_S", 90)
    monkeypatch.setattr(serve, "_WATCHING_S", 90)
    body = expect(tab.page.locator("body"))
    with LivePage() as live:
        tab.page.goto(live.url, timeout=PATIENCE_MS)
        assert "Waiting" in tab.text()
        live.update(judged(run_of(1), reliability=0.999))
        body.to_contain_text("Undecided", timeout=PATIENCE_MS)
        tab.page.evaluate("scrollTo(0, 500)")
        live.update(judged(run_of(4, {2, 3, 4}, console=MARKUP), reliability=0.999))
    body.to_contain_text("The run has ended. These are its last figures.", timeout=PATIENCE_MS)
    assert "Rejected" in tab.text("#verdict")
    assert MARKUP in tab.text(".failure")
    assert tab.page.evaluate("scrollY") == 500
    assert not tab.errors
    assert all(url.startswith(live.url) for url in tab.requests)


def test_it_only_answers_reads_under_its_own_name():
    with LivePage() as live:
        assert "default-src 'none'" in ask(live).headers["Content-Security-Policy"]
        assert ask(live, path="/", Host="other.invalid").status == 403
        assert ask(live, "POST").status == 501
        assert ask(live, path="/style.css").status == 404
        with pytest.raises(InputError, match="cannot use port"):
            LivePage(urlsplit(live.url).port)


def test_a_stuck_browser_holds_nothing_up_and_nothing_is_drawn_unasked(monkeypatch):
    started = []
    monkeypatch.setattr(serve, "_start_renderer", lambda: started.append(True))
    with socket.socket() as stuck, LivePage() as live:
        stuck.connect(("127.0.0.1", urlsplit(live.url).port))
        stuck.sendall(b"GET / HT")
        live.update(judged(run_of(1)))
        assert ask(live).status == 200
    assert not started
