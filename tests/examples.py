"""Run the manual's Python examples. As a program, rewrite the output and figures shown."""

import io
import re
import sys
import tempfile
from contextlib import chdir, redirect_stdout
from decimal import Decimal
from pathlib import Path

import pandas as pd
from PIL import Image

from tests.helpers import ROOT, run_cell

FILES = [*sorted(ROOT.glob("*.md")), *sorted(ROOT.glob("docs/**/*.md"))]
PAGES = {file.name: file for file in FILES}
assert len(PAGES) == len(FILES), "Two pages have the same name."
EXAMPLE = re.compile(
    r"^(?P<block>```python(?: (?!mesa_page)\S+)?\n(?P<code>(?:(?!```).*\n)*)```\n)"
    r"(?:\n```text output\n(?P<output>(?:(?!```).*\n)*)```\n)?",
    re.MULTILINE,
)
NUMBER = re.compile(r"(?<![\w.])-?\d+(?:,\d{3})*(?:\.\d+)?(?:e[-+]?\d+)?%?")
FIGURE_WIDTH = 1300  # pixels


def text(name):
    return PAGES[name].read_text(encoding="utf-8")


def blocks(name, language):
    pattern = rf"^```{language}(?: (?!mesa_page|output)\S+)?\n(.*?)^```"
    return re.findall(pattern, text(name), re.DOTALL | re.MULTILINE)


def is_close(shown, printed):
    """Whether two printed numbers differ by no more than another machine's rounding can cause.

    The economy amplifies rounding, so that is 3%, or one unit of the last digit. A number under
    1e-9 is itself a rounding error. A whole number is a count or a date, and must be the same.
    """
    if re.fullmatch(r"[-\d,]+", shown):
        return shown == printed
    shown, printed = (Decimal(re.sub("[,%]", "", number)) for number in (shown, printed))
    last_digit = Decimal(1).scaleb(shown.as_tuple().exponent)
    return abs(shown - printed) <= max(abs(shown) * Decimal("0.03"), last_digit, Decimal("1e-9"))


def agree(shown, printed):
    """Whether two outputs have the same words, and numbers that are close."""
    words = [re.findall(r"[^\W\d]+", NUMBER.sub("#", output)) for output in (shown, printed)]
    numbers = [NUMBER.findall(output) for output in (shown, printed)]
    same_form = words[0] == words[1] and len(numbers[0]) == len(numbers[1])
    return same_form and all(map(is_close, *numbers))


# These show figures or excerpts in the place of their whole output. Lesson 6 has its own tests.
WITHOUT_OUTPUT = ["gallery.md", "compiler.md", "6-build-it-yourself.md"]
WITH_OUTPUT = [name for name in PAGES if blocks(name, "python") and name not in WITHOUT_OUTPUT]


def write_files(name):
    """Save the page's blocks that name a file after their language."""
    pattern = r"^```\w+ (\S+\.\w+)\n(.*?)^```"
    for file, content in re.findall(pattern, text(name), re.DOTALL | re.MULTILINE):
        Path(file).write_text(content, encoding="utf-8")


def run_python(name):
    """The names that the page's examples leave behind, and what each of them printed."""
    write_files(name)
    names, printed = {"__name__": "example"}, []
    with pd.option_context("display.width", 100, "display.max_columns", 8):
        for number, match in enumerate(EXAMPLE.finditer(text(name))):
            with redirect_stdout(io.StringIO()) as output:
                run_cell(match["code"], names, f"<{name} {number}>")
            lines = output.getvalue().rstrip().splitlines()
            printed.append("".join(f"{line.rstrip()}\n" for line in lines))
    return names, printed


def rewrite(name):
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        printed = iter(run_python(name)[1])
        shown = [file for file in Path().glob("*.png") if f"images/{file})" in text(name)]
        for figure in shown:
            with Image.open(figure) as image:
                image.thumbnail((FIGURE_WIDTH, FIGURE_WIDTH), Image.Resampling.LANCZOS)
                few_colours = image.convert("RGB").quantize(128, Image.Quantize.FASTOCTREE)
                few_colours.save(ROOT / "docs/images" / figure.name, optimize=True)

    def with_output(match):
        output = next(printed)
        return match["block"] + (f"\n```text output\n{output}```\n" if output else "")

    PAGES[name].write_text(EXAMPLE.sub(with_output, text(name)), encoding="utf-8")


if __name__ == "__main__":
    for page in sys.argv[1:] or WITH_OUTPUT:
        rewrite(page)
