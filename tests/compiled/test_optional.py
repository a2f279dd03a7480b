"""A copy of the package from which `compiled/` has been deleted does all the rest."""

import os
import shutil
import subprocess
import sys

import pytest
from playwright.sync_api import expect

from tests import browser as web
from tests.helpers import DATA, ROOT

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("optional")]


@pytest.fixture(scope="module")
def pruned(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pruned")
    shutil.copytree(ROOT / "mark0_mesa", folder / "mark0_mesa")
    shutil.rmtree(folder / "mark0_mesa/compiled")
    return folder


def python(package, folder, *arguments, status=0):
    """All that a process prints, which imports the package from there."""
    done = subprocess.run(
        [sys.executable, *map(str, arguments)],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": str(package)},
        capture_output=True,
        text=True,
    )
    assert done.returncode == status, done.stderr
    return " ".join((done.stdout + done.stderr).split())


def test_the_other_engines_give_the_same_bits(pruned, tmp_path):
    script = ROOT / "tests/compiled/without_compiler.py"
    digests = python(pruned, tmp_path, script)
    assert len(set(digests.split())) == 10 and digests == python(ROOT, tmp_path, script)


@pytest.mark.parametrize(
    ("command", "status", "words"),
    [
        ("run --steps 20", 0, "numpy engine"),
        ("run --steps 20 --engine numba", 2, "lacks its folder compiled/"),
        ("run --steps 5 --model post-covid --set n_firms=300", 0, "runs as plain agents"),
        ("run --steps 5 --resume saved.npz", 0, "goes on with numpy"),
        ("sweep policy=0,1 --steps 20 --workers 2", 0, "2 ok"),
        ("shock --settle 10 --horizon 10 --seeds 2", 0, "Wrote"),
        ("validate 15", 2, "lacks its folder compiled/"),
    ],
)
def test_the_commands(pruned, tmp_path, command, status, words):
    shutil.copy(DATA / "release-d1816e6/built-in-numba.npz", tmp_path / "saved.npz")
    printed = python(pruned, tmp_path, "-m", "mark0_mesa", *command.split(), status=status)
    assert words in printed and "Traceback" not in printed


@pytest.mark.skipif(not (web.CHROMIUM or os.environ.get("CI")), reason="needs Chromium")
def test_the_page(pruned, tmp_path):
    with (
        web.served(web.MARK0_SERVE, tmp_path / "log", PYTHONPATH=str(pruned)) as (address, _),
        web.chromium() as browser,
        web.visit(browser, address) as page,
    ):
        expect(page.locator(".clock")).to_have_text("Step 2,000")
        web.press(page, "Step")
        expect(page.locator(".clock")).to_have_text("Step 2,001")
