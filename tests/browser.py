"""A real Chromium, as fixtures."""

import pytest
from playwright.sync_api import sync_playwright

# Without these, Chromium calls home.
QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND",
]


@pytest.fixture(scope="module")
def browser(chromium):
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=QUIET)


@pytest.fixture
def in_sandbox(browser):
    """Shows a page as MLflow does. The test fails if it has an error or asks for anything."""
    page = browser.new_page(viewport={"width": 1000, "height": 600})
    complaints = []
    page.on("pageerror", lambda error: complaints.append(error))
    page.on("request", lambda request: complaints.append(request.url))

    def show(html):
        style = "position: fixed; inset: 0; width: 100%; height: 100%; border: 0"
        page.set_content(f'<iframe sandbox="allow-scripts" style="{style}"></iframe>')
        page.evaluate("html => { document.querySelector('iframe').srcdoc = html }", html)
        return page, page.frame_locator("iframe")

    yield show
    page.close()
    assert not complaints
