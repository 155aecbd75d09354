"""The settings with which `make docs` builds the site, on a small repository."""

import re
import runpy
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
GOOD = """\
[a page](concepts.md) [its heading](concepts.md#the-htga_ts-keys) [this page](#home)
[a file](../examples/shop.py) [a folder](../examples/) [the guide](../CONTRIBUTING.md)
[a README](../README.md) [elsewhere](https://example.org) --flag
"""
BROKEN = {
    "[x](gone.md)": "gone.md",
    "[x](concepts.md#lost)": "lost",
    "[x](#absent)": "absent",
    "[x](../examples/gone.py)": "gone.py",
    "[x](../nowhere/)": "nowhere",
    "[x](faq)": "faq does not exist",
    "![x](gone.png)": "gone.png",
}


def build(folder, home, *further_pages):
    """Runs the Makefile's own line, and returns its status and complaints."""
    navigation = runpy.run_path(str(ROOT / "docs/tools/conf.py"))["NAVIGATION"]
    for name in "examples", "docs":
        (folder / name).mkdir()
    for name in [*" ".join(navigation.values()).split(), "../README", *further_pages]:
        (page := folder / f"docs/{name}.md").parent.mkdir(exist_ok=True)
        page.write_text(f"# {page.stem}\n\n## The `htga_ts` keys\n")
    (folder / "docs/index.md").write_text(f"# Home\n\n{home}\n")
    (folder / "examples/shop.py").write_text("print('shop')\n")
    (folder / "docs/tools").symlink_to(ROOT / "docs/tools")
    arguments = re.search(r"/sphinx-build (.*)", (ROOT / "Makefile").read_text())[1]
    command = [sys.executable, "-m", "sphinx", *shlex.split(arguments)]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    return done.returncode, done.stderr


@pytest.mark.parametrize("link", BROKEN)
def test_a_broken_link_fails_the_build(tmp_path, link):
    status, complaints = build(tmp_path, link)
    assert status != 0
    assert BROKEN[link] in complaints


def test_a_page_outside_the_navigation_fails_the_build(tmp_path):
    status, complaints = build(tmp_path, "", "stray")
    assert status != 0
    assert "stray.md" in complaints


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("repository")
    assert build(folder, GOOD) == (0, "")
    return folder / "site"


def test_sound_links_lead_into_the_site(site):
    article = re.search("(?s)<article.*</article>", (site / "docs/index.html").read_text())[0]
    targets = re.findall(r'href="(?!https:|#)([^"#]+)', article)
    assert len(targets) == 5
    assert all((site / "docs" / target).is_file() for target in targets)
    assert "a folder" in article
    assert "--flag" in article


def test_the_site_can_be_browsed_and_searched_without_a_network(site, browser):
    page, asked = browser.new_page(), []
    page.on("request", lambda request: asked.append(request.url))
    page.goto((site / "index.html").as_uri())
    page.locator(".sidebar-tree").get_by_role("link", name="replanning").click()
    page.wait_for_url("**/planners/replanning.html")
    page.get_by_placeholder("Search").fill("promising")
    page.keyboard.press("Enter")
    page.locator("#search-results").get_by_role("link", name="promising").first.wait_for()
    assert [url for url in asked if not url.startswith("file:")] == []
