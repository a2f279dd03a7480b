"""How Sphinx turns the manual into a site. The pages themselves are written for the repository."""

import os
import re
from html import escape
from pathlib import Path

from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers import TextLexer, get_lexer_for_filename
from typer.main import get_command
from typer.testing import CliRunner

import mark0_mesa
from mark0_mesa import cli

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


def front_page(contents):
    """The README, with the shelves of `index.md` as the site's menu."""
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    page = re.sub(r"\]\((?!http|docs/|#)", "](../", readme).replace("](docs/", "](")
    before, manual, _, after = re.split(r"(?m)(^## The manual\n)((?:(?!## ).*\n)*)", page)
    page, shelves = before + manual, contents.split("\n## ")[1:]
    for shelf in shelves:
        pages = re.findall(r"\]\((.*)\.md\)", shelf) + ["api"] * (shelf is shelves[-1])
        lines = ["```{toctree}", f":caption: {shelf.splitlines()[0]}", ":maxdepth: 1", "", *pages]
        page += "\n".join([*lines, "```\n"])
    return page + after


def options_of_commands():
    """Each command's `--help`, which the site adds to the page of commands."""
    page = "\n## Options\n"
    for name in get_command(cli.app).commands:
        result = CliRunner().invoke(cli.app, [name, "--help"], prog_name="mark0")
        page += f"\n### mark0 {name}\n\n```text\n{result.output}```\n"
    return page


def adapt(app, name, source):
    """Make the front page, and turn links to files outside the manual into links to pages."""
    here = (DOCS / name).parent
    if name == "index":
        source[0] = front_page(source[0])
    if name == "reference/commands":
        source[0] += options_of_commands()

    def relink(match):
        path = (here / match[1]).resolve()
        is_source = path.suffix == ".py" or (path.suffix == ".md" and path.parent == ROOT)
        if not (path.is_dir() or (is_source and path.exists())):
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
            lexer = get_lexer_for_filename(file)
            code = highlight(file.read_text(encoding="utf-8"), lexer, HtmlFormatter())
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
