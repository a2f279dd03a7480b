"""The docs stay true: their Python runs, and their links lead somewhere."""

import re
import shlex
import shutil
import subprocess
import sys
from types import SimpleNamespace

import pytest
import typer

import mark0_mesa
from mark0_mesa import paper, plots
from mark0_mesa.cli import app
from tests.examples import EXAMPLE, PAGES, WITH_OUTPUT, agree, blocks, run_python, text, write_files
from tests.helpers import ROOT
from tests.lessons import LESSONS, check_worksheet

pytestmark = pytest.mark.slow


def commands(block):
    lines = block.replace("\\\n", " ").splitlines()
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("mark0 ")]


def pages_with_commands(language):
    return [name for name in PAGES if commands("".join(blocks(name, language)))]


@pytest.mark.parametrize(
    ("shown", "printed", "expected"),
    [
        ("u 0.334 in 1,000 steps", "u  0.341 in 1,000 steps", True),
        ("0.0006 and gap 3e-13", "0.0007 and gap 9e-14", True),
        ("mean 3%", "mean 4%", True),
        ("mean 45%", "mean 47%", False),
        ("2024-01", "2023-01", False),
        ("u 0.334", "u 0.35", False),
        ("0.0006", "0.0008", False),
        ("crises 0", "crises 1", False),
        ("gap -0.05", "gap 0.05", False),
        ("gap 3e-13", "gap 3e-05", False),
        ("FE 0.5", "RU 0.5", False),
        ("0.5 0.5", "0.5", False),
        ("0.5", "nan", False),
    ],
)
def test_outputs_are_compared_by_words_and_numbers(shown, printed, expected):
    assert agree(shown, printed) == expected


@pytest.mark.parametrize("name", WITH_OUTPUT)
def test_the_python_examples_print_what_is_shown(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names, printed = run_python(name)
    shown = [match["output"] or "" for match in EXAMPLE.finditer(text(name))]
    assert any(printed)
    for old, new in zip(shown, printed, strict=True):
        assert agree(old, new), f"Run make examples. The page shows\n{old}and not\n{new}"
    if name in LESSONS:
        LESSONS[name](SimpleNamespace(**names))


def test_the_compilers_examples_run():
    assert all(run_python("compiler.md")[1])


def test_the_gallery_compiles_and_its_statements_hold_in_every_seed(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page, _ = run_python("gallery.md")
    for name in ("SupplyChain", "Herd", "Planning", "Mixed", "Ratings"):
        assert page[name]().compilation.steps

    def by_seed(table, name, column):
        return page[table].pivot(index="seed", columns=name, values=column)

    closed, jobless, swings = "mean_inactive_share", "mean_unemployment", "unemployment_std"
    share, u = (by_seed("contagion", "bad_debt", column) for column in (closed, jobless))
    assert len(u) == 4 and all((share[0.2] < 0.03) & (share[0.6] > 0.2) & (u[0.6] > 0.55))

    caution, sd = (by_seed("imitation", "copying", x) for x in ("final_prudence", swings))
    assert all((abs(caution[0] - 0.5) < 0.05) & (caution[0.01] < 0.12))
    assert all((sd[0] < 0.03) & (sd[0.01] > 0.15))

    u, sd = (by_seed("planning", "memory", column) for column in (jobless, swings))
    assert all(
        (sd[9] / sd[1]).between(0.65, 0.85) & u[1].between(0.41, 0.47) & u[9].between(0.53, 0.59)
    )

    u, sd = (by_seed("mixed", "prudent_share", column) for column in (jobless, swings))
    assert all((sd[0.2] > 0.15) & (sd[0.4] < 0.03) & (u[0.4] < u[1]))

    share, u, sd = (by_seed("ratings", "junk_share", x) for x in (closed, jobless, swings))
    assert all((sd[0] > 0.15) & (sd[0.2] < 0.03) & (u[0.2] < u[0]) & (share[0.2] > share[0]))


@pytest.mark.parametrize("name", pages_with_commands("sh"))
def test_the_commands_run(name, cli):
    write_files(name)
    with_output = r"^```sh\n(.*?)^```\n(?:\n```text output\n(.*?)^```)?"
    for block, shown in re.findall(with_output, text(name), re.DOTALL | re.MULTILINE):
        whole = ""
        for arguments in commands(block):
            status, printed = cli(*arguments)
            assert status == 0, printed
            whole += printed
        assert not shown or agree(shown, whole), whole


@pytest.mark.parametrize("name", pages_with_commands("text"))
def test_the_commands_that_are_not_run_have_real_options(name):
    group = typer.main.get_command(app)
    for command, *arguments in commands("".join(blocks(name, "text"))):
        group.commands[command].make_context(command, arguments)


def test_the_worksheets_answers_hold_in_several_seeds():
    for seed in (1, 2, 3):
        check_worksheet(seed)


def test_the_contents_list_every_page():
    for name, page in PAGES.items():
        path = page.relative_to(ROOT).as_posix()
        if path.startswith("docs/") and name != "index.md":
            assert f"({path[5:]})" in text("index.md"), name


def test_the_notebook_runs(tmp_path):
    shutil.copy(ROOT / "docs/getting-started.ipynb", tmp_path / "in.ipynb")
    code = "from nbclient.cli import main; main()"
    subprocess.run(
        [sys.executable, "-c", code, "in.ipynb", "--output=out"], cwd=tmp_path, check=True
    )
    assert (tmp_path / "out.ipynb").read_bytes().count(b'"image/png"') == 3


def test_every_public_name_is_documented():
    for name in (*mark0_mesa.__all__, *plots.__all__, *paper.__all__):
        assert f"`{name}`" in text("architecture.md")


def test_the_changelog_the_citation_and_the_command_name_this_version(cli):
    version = mark0_mesa.__version__
    citation = (ROOT / "CITATION.cff").read_text(encoding="utf-8")
    assert re.findall(r"^## (.*)", text("CHANGELOG.md"), re.MULTILINE)[0] == version
    assert f"version: {version}" in citation.splitlines()
    assert cli("--version") == (0, f"mark0 {version}\n")


@pytest.mark.parametrize("name", PAGES)
def test_links(name):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text(name)):
        target = PAGES[name].parent / (path or name)
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
