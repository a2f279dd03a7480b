"""A stored sweep resumes after an upgrade of Python, Mesa or this package, and not after edits."""

import json
import shutil
import sys
import warnings
from itertools import count
from types import ModuleType

import mesa
import pytest

from mark0_mesa import InputError, Mark0Model, sweep
from mark0_mesa.experiments.runner.fingerprint import PYTHON, Fingerprints, describe, digest
from mark0_mesa.experiments.runner.folder import Folder
from tests.helpers import DATA, assert_agree, run_cell

STUDY = (DATA / "model_study.py").read_text(encoding="utf-8")
CELLS = count()


@pytest.fixture
def load(monkeypatch):
    """Import the study afresh, after an edit."""

    def edited(old="", new=""):
        assert old in STUDY
        monkeypatch.setitem(sys.modules, "model_study", module := ModuleType("model_study"))
        run_cell(STUDY.replace(old, new), vars(module), f"<model study {next(CELLS)}>")
        return module

    return edited


def resumed(study, out):
    """The table, and how many runs had to be done."""
    done = []
    table = sweep(**study.OPTIONS, out=out, progress=lambda *report: done.append(report))
    return table, len(done)


def extend_mesa(monkeypatch, hook):
    """As a later Mesa might."""
    monkeypatch.setattr(mesa.Model, "__init_subclass__", classmethod(hook), raising=False)


@pytest.mark.parametrize("name", sorted(p.name for p in (DATA / "sweeps-of-a-model").iterdir()))
def test_a_release_s_sweep_of_a_model_class_resumes_unless_it_was_edited(load, tmp_path, name):
    folder = shutil.copytree(DATA / "sweeps-of-a-model" / name, tmp_path / name)
    is_code_compared = name.startswith("v3") or f"python{PYTHON}-" in name
    with pytest.raises(InputError, match="SIZE is 3 there, and 5 here"):
        resumed(load("SIZE: int = 3", "SIZE: int = 5"), folder)
    if is_code_compared:
        with pytest.raises(InputError, match=r"the code of Network\.degree is"):
            resumed(load("links * SIZE", "links + SIZE"), folder)
    with warnings.catch_warnings(record=True, action="always") as said:
        table, done = resumed(load(), folder)
    assert (done, len(said)) == (0, 0 if is_code_compared else 1)
    assert_agree(table, resumed(load(), None)[0])
    assert resumed(load(), folder)[1] == 0
    assert resumed(load("mean() /", "max() /"), folder)[1] == 2


def test_every_mesa_and_python_gives_the_digest_of_the_release_on_mesa_3_3(load):
    assert digest(load().Network) == "0f2817b01bcd"


@pytest.mark.parametrize("stored", ["2eff15abecff", "59130a0b43c7"])
def test_the_figures_of_a_model_class_resume(load, tmp_path, stored):
    """These are the release's digests on Mesa 3.5, with Python 3.13 and 3.15."""

    def open_folder(study):
        code = Fingerprints({"model": digest(study.Network)}, roots={"model": study.Network})
        Folder(tmp_path, code.identity, code=code).close()

    Folder(tmp_path, {"model": stored}).close()
    open_folder(load())
    with pytest.raises(InputError, match="different sweep: model is"):
        open_folder(load("links: int = 4", "links: int = 5"))


@pytest.mark.slow
def test_the_command_finds_the_folder_that_the_release_named(cli, tmp_path):
    (tmp_path / "study.py").write_text(STUDY, encoding="utf-8")
    (folder := tmp_path / "results" / "sweep-ea14c2").mkdir(parents=True)
    options = "--set", "n_firms=5", "--steps", 8, "--workers", 1
    status, printed = cli("sweep", "natural_rate=1%,2%", "--model", "study.py:Network", *options)
    assert status == 0, printed
    assert json.loads((folder / "manifest.json").read_bytes())["identity"]["kind"] == "sweep"


def test_what_a_later_mesa_adds_to_a_class_does_not_count(load, monkeypatch, tmp_path):
    def hook(cls, **options):
        super(mesa.Model, cls).__init_subclass__(**options)
        cls.registry = {"version": 5}

    resumed(load(), tmp_path)
    extend_mesa(monkeypatch, hook)
    study = load()
    assert "registry" in vars(study.Network) and resumed(study, tmp_path)[1] == 0


def _converts(cls):
    cls.links = float(cls.links)


def _completes(cls):
    if not hasattr(cls, "links"):
        cls.links = 0


def _sets_elsewhere(cls):
    other = ModuleType("other")
    other.links = 0


@pytest.mark.parametrize("hook", [_converts, _completes, _sets_elsewhere])
def test_a_member_that_a_library_only_touches_counts(monkeypatch, hook):
    extend_mesa(monkeypatch, hook)
    assert float(describe({"": type("Own", (Mark0Model,), {"links": 4})})["Own.links"]) == 4


def _takes_a_keyword(cls, size=0):
    cls.links = size


def _takes_any_keyword(cls, **options):
    cls.links = options.pop("size")
    super(mesa.Model, cls).__init_subclass__(**options)


@pytest.mark.parametrize("hook", [_takes_a_keyword, _takes_any_keyword])
def test_a_keyword_of_a_class_statement_counts(monkeypatch, hook):
    extend_mesa(monkeypatch, hook)

    class Own(Mark0Model, size=4):
        pass

    assert describe({"": Own})["Own.links"] == "4"


def test_what_the_user_s_own_base_class_adds_counts():
    class Base:
        def __init_subclass__(cls):
            cls.links = 4

    assert describe({"": type("Own", (Base,), {})})["Own.links"] == "4"


@pytest.mark.skipif(sys.version_info < (3, 15), reason="Imports cannot be lazy")
@pytest.mark.parametrize(
    ("line", "use"),
    [("import lazy_rates", "lazy_rates.RATE"), ("from lazy_rates import RATE", "RATE")],
)
def test_a_lazy_import_is_described_and_compiled_as_any_other(monkeypatch, tmp_path, line, use):
    (tmp_path / "lazy_rates.py").write_text("RATE = 0.03\n", encoding="utf-8")
    monkeypatch.syspath_prepend(tmp_path)

    def bank():
        monkeypatch.delitem(sys.modules, "lazy_rates", raising=False)
        text = f"lazy {line}\nclass Own(CentralBank):\n def choose_rate(self): return {use}\n"
        names = {"__name__": "study"}
        run_cell(f"from mark0_mesa import CentralBank\n{text}", names, f"<lazy {next(CELLS)}>")
        return names["Own"]

    assert describe({"": bank()})[use] == "0.03"
    model = Mark0Model(central_bank_class=bank(), engine="numba", n_firms=9)
    assert model.run(2)["policy_rate"].iloc[-1] == 0.03 and model.compilation.steps
