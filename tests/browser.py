"""Pages in a real Chromium. A test module imports both fixtures, and asks for `tab`."""

import shutil

import pytest
from playwright.sync_api import sync_playwright

_OFFLINE = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]
MARKUP = '</pre></text></svg><b id="injected">&amp;$x^$\\N"<script>alert(1)</script>'


class Tab:
    """A page, with all that it has requested and all that has gone wrong in it."""

    def __init__(self, page, folder):
        self.page, self.requests, self.errors = page, [], []
        self._file = folder / "page.html"
        page.on("request", lambda request: self.requests.append(request.url))
        page.on("pageerror", lambda error: self.errors.append(str(error)))
        page.on("console", lambda line: line.type == "error" and self.errors.append(line.text))

    def show(self, html):
        """Open a report from a file, check that it stands alone, and return its text."""
        self._file.write_text(html, encoding="utf-8")
        self.page.goto(self._file.as_uri())
        assert set(self.requests) == {self._file.as_uri()}
        assert not self.errors
        assert not self.page.locator("script, #injected").count()
        assert self.page.evaluate("document.documentElement.scrollWidth <= innerWidth")
        return self.text()

    def text(self, selector="body"):
        return self.page.inner_text(selector)


@pytest.fixture(scope="module")
def chromium():
    path = shutil.which("chromium") or pytest.skip("needs chromium on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=_OFFLINE)


@pytest.fixture
def tab(chromium, tmp_path):
    with chromium.new_context(viewport={"width": 1100, "height": 800}) as context:
        yield Tab(context.new_page(), tmp_path)
