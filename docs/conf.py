"""How Sphinx turns the manual into a site. The pages themselves are written for the repository."""

import os
import re
from html import escape
from pathlib import Path

from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers import PythonLexer, TextLexer

import mark0_mesa

DOCS = Path(__file__).resolve().parent
ROOT = DOCS.parent
LINKED = set()  # the files and folders outside the manual that its pages link to

project, version = "Mark-0 on Mesa", mark0_mesa.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx.ext.viewcode"]
myst_enable_extensions = ["attrs_inline"]
myst_heading_anchors = 4
default_role = "literal"
autodoc_member_order = "bysource"
autodoc_typehints = "none"
napoleon_use_ivar = True
html_theme, html_title, html_show_copyright = "furo", project, False


def source_page(path):
    """The name of the page that shows a file or a folder of the repository."""
    return f"source/{path.relative_to(ROOT).as_posix()}"


def adapt(app, name, source):
    """Make the README the front page, and turn links to Python files into links to pages."""
    here = (DOCS / name).parent
    if name == "index":
        contents = source[0][source[0].index("```{toctree}") :]
        readme = (ROOT / "README.md").read_text(encoding="utf-8")
        source[0] = (
            re.sub(r"\]\((?!http|docs/)", "](../", readme).replace("](docs/", "](") + contents
        )

    def relink(match):
        path = (here / match[1]).resolve()
        if not (path.is_dir() or (path.suffix == ".py" and path.exists())):
            return match[0]  # Sphinx checks it
        LINKED.add(path)
        address = Path(os.path.relpath(DOCS / source_page(path), here)).as_posix()
        return f"]({address}.html){{.external}}"

    source[0] = re.sub(r"\]\((\.\./[^)#]*)\)", relink, source[0])


def source_pages(_app):
    """A page for each linked file. That of a folder shows all of its Python files."""
    for path in sorted(LINKED):
        body = ""
        for file in sorted(path.glob("*.py")) if path.is_dir() else [path]:
            code = highlight(file.read_text(encoding="utf-8"), PythonLexer(), HtmlFormatter())
            body += f"<h1>{escape(file.relative_to(ROOT).as_posix())}</h1>{code}"
        yield source_page(path), {"title": path.name, "body": body}, "page.html"


def keep_colons(_app, kind, _name, _object, _options, lines):
    """Napoleon would take all before a colon in a property's first line for its type."""
    if kind == "property" and lines:
        lines[0] = lines[0].replace(": ", " – ")


def setup(app):
    app.add_lexer("csv", TextLexer)
    app.connect("autodoc-process-docstring", keep_colons, priority=100)
    app.connect("source-read", adapt)
    app.connect("html-collect-pages", source_pages)
