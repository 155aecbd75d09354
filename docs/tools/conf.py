"""Sphinx's settings for the manual.

The source folder is the repository, so that the pages' relative links mean the same in both. The
pages hold no directives: the navigation is added here.
"""

from pathlib import Path
from urllib.parse import unquote

from docutils import nodes
from pygments.lexers.special import TextLexer
from sphinx.addnodes import pending_xref
from sphinx.application import Sphinx
from sphinx.util import logging

# Pages under docs/, by their reader. The build fails for a page that is not listed.
NAVIGATION = {
    "Start here": "getting-started concepts faq",
    "Tutorials": "tutorials/planner tutorials/researcher tutorials/own-algorithm "
    "tutorials/own-objective",
    "For planners": "planners/workbooks planners/shop-floor planners/reading-a-plan "
    "planners/replanning planners/promising",
    "For researchers": "researchers/configuring researchers/python researchers/sweeps "
    "researchers/tracking researchers/reports researchers/sharing researchers/clusters "
    "researchers/calibration researchers/fronts researchers/own-algorithm "
    "researchers/own-objective",
    "Reference": "reference/commands reference/configuration reference/python reference/outputs "
    "reference/formats reference/mappings reference/shop-files",
    "How the search works": "search/default search/genetic search/islands search/proofs",
    "Results": "results/quality results/findings results/speed",
    "The project": "upgrading ../CONTRIBUTING",
}

project = html_title = "htga-ray"
extensions = ["myst_parser"]
source_suffix = {".md": "markdown"}
root_doc = "docs/index"
include_patterns = ["*.md", "docs/**.md", "experiments/records/README.md"]
exclude_patterns = [
    ".*",
    "build",
    "site",
    "outputs",
    "multirun",
    "mlruns",
]  # They are slow to search.

myst_heading_anchors = 6  # as on GitHub
smartquotes = False  # They would turn the dashes of a flag into one.
highlight_language = "text"

html_theme = "furo"
html_copy_source = html_show_copyright = html_use_index = False
html_static_path = ["static"]
html_css_files = ["manual.css"]
html_extra_path = ["index.html"]


def add_navigation(app: Sphinx, page: str, source: list[str]) -> None:
    if page == root_doc:
        for caption, pages in NAVIGATION.items():
            lines = ["", "```{toctree}", ":hidden:", f":caption: {caption}", *pages.split(), "```"]
            source[0] += "\n".join([*lines, ""])
    elif not page.startswith("docs/"):
        app.env.metadata[page]["orphan"] = True  # A README needs no place in the navigation.


def check_paths(app: Sphinx, tree: nodes.document) -> None:
    """Deal with the links that name no file.

    MyST would accept a page's name without its .md, which is broken in the repository, and would
    refuse a folder. The site holds no folders, so such a link becomes its text.
    """
    folder = Path(app.env.doc2path(app.env.docname)).parent
    for link in list(tree.findall(pending_xref)):
        path = unquote(link["reftarget"].partition("#")[0])
        if path and link["reftype"] == "myst" and link["refdomain"] is None:
            if not (folder / path).is_dir():
                logging.getLogger(__name__).warning("%s does not exist", path, location=link)
            link.replace_self(link[0].children)


def setup(app: Sphinx) -> None:
    app.add_lexer("csv", TextLexer)  # GitHub knows this language, and Pygments does not.
    app.connect("source-read", add_navigation)
    app.connect("doctree-read", check_paths)
