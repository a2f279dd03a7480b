"""What a sweep's folder takes for the same code, on any Python and from any version."""

import json
import multiprocessing
import os
import shutil
import subprocess
import sys
import sysconfig
import venv
from itertools import count
from types import ModuleType

import pytest

from mark0_mesa import InputError, InputWarning, sweep
from mark0_mesa.experiments.runner.fingerprint import PYTHON, digest
from mark0_mesa.simulation.extending.reachability import constants
from tests.helpers import DATA, ROOT, assert_agree, run_cell

STUDY = (DATA / "sweep_study.py").read_text(encoding="utf-8")
OLD_PYTHONS = ("3.11", "3.13", "3.15")
CELLS = count()


@pytest.fixture
def load(monkeypatch):
    """Import the study afresh, after some edits."""

    def edited(*edits, text=STUDY):
        for old, new in edits:
            assert old in text
            text = text.replace(old, new)
        monkeypatch.setitem(sys.modules, "sweep_study", module := ModuleType("sweep_study"))
        run_cell(text, vars(module), f"<study {next(CELLS)}>")
        return module

    return edited


def resumed(study, out, **more):
    """The table, and how many runs had to be done."""
    done = []
    table = sweep(**study.OPTIONS | more, out=out, progress=lambda *report: done.append(report))
    return table, len(done)


def stored(name, tmp_path):
    return shutil.copytree(DATA / name, tmp_path / name)


def manifest(folder):
    return json.loads((folder / "manifest.json").read_bytes())


def test_every_python_gives_these_digests(load):
    study = load()
    assert [digest(study.Careful), digest(study.peak)] == ["8b70075a731a", "7f93dae2a86f"]


def test_a_version_3_folder_resumes_on_any_python(load, tmp_path):
    table, done = resumed(load(), stored("sweep-v3", tmp_path))
    assert done == 0
    assert_agree(table, resumed(load(), None)[0])


def test_comments_docstrings_annotations_and_layout_do_not_matter(load):
    edits = [
        ("class Careful", "# A remark\n\nclass Careful"),
        ("The usual rate, within a band.", "Other words."),
        (
            "        return value / 2",
            '        """Half."""\n        return (value\n / 2)  # exactly',
        ),
        ("by: float = 0.0) -> float", "by=0.0)"),
    ]
    assert digest(load(*edits).Careful) == digest(load().Careful)


@pytest.mark.parametrize(
    "edit",
    [
        ("FLOOR = 0.001", "FLOOR = 0.002"),
        ('("low", 1)', '("low", 3)'),
        ("1.0 if self is", "1.5 if self is"),
        ("CALM = 1", "CALM = 7"),
        ("min(max(rate", "max(max(rate"),
        ("high: float = 0.05", "high: float = 0.06"),
        ("self.gain * gap", "self.gain + gap"),
        ('text: str = "none"', 'text: str = "some"'),
        ("default_factory=tuple", "default_factory=frozenset"),
        ("@scaled(0.9)", "@scaled(0.8)"),
        ("    @scaled(0.9)\n", ""),
        ("factor * method", "factor + method"),
        ("/ 1000", "/ 100"),
        ("{1, 2}", "{1, 3}"),
        ("!r:>8", "!r:>9"),
        ("by: float = 0.0", "by: float = 0.1"),
        ("except ZeroDivisionError", "except KeyError"),
        ("if first:", "if not first:"),
        ('after="rates"', 'before="rates"'),
        ("value / 2", "value / 2.0"),
        ("1 - self.trust", "self.trust - 1"),
    ],
)
def test_a_real_edit_matters(load, edit):
    assert digest(load(edit).Careful) != digest(load().Careful)


def test_it_matters_which_of_several_known_things_a_name_holds():
    def times(factor):
        return lambda x: factor * x

    one, two = times(1), times(2)
    assert digest([one, two, one]) != digest([one, two, two])
    assert digest([one, two, times(1)]) != digest([one, two, times(2)])


def test_the_default_of_a_second_class_of_firms_matters(load):
    second = ("return value / 2", "return Slow")
    assert digest(load(second).Careful) != digest(load(second, ("0.03", "0.04")).Careful)


@pytest.mark.parametrize("name", ["__annotate_func__", "__annotate__"])
def test_the_annotations_of_python_3_14_do_not_matter(load, name):
    def with_annotations(line):
        kind = load().Careful
        __classdict__ = {**vars(kind), "__firstlineno__": line}
        setattr(kind, name, lambda format: __classdict__)
        return kind

    assert digest(with_annotations(1)) == digest(with_annotations(2)) == digest(load().Careful)
    assert constants({"": with_annotations(1)}) == constants({"": with_annotations(2)})


def test_code_with_no_source_is_known_by_its_bytecode(tmp_path):
    def run(rate):
        text = f"class Own(CentralBank):\n def choose_rate(self): return {rate} * 1.000731"
        exec(f"from mark0_mesa import CentralBank\n{text}", cell := {"__name__": "prompt"})
        options = {"n_firms": 5, "steps": 4, "engine": "agents", "workers": 1}
        return sweep({}, central_bank_class=cell["Own"], out=tmp_path, **options)

    assert_agree(run(0.01), run(0.01))
    with pytest.raises(InputError, match=r"holds a different sweep: the code of Own\.choose_rate"):
        run(0.02)
    text = json.dumps(manifest(tmp_path)).replace(f"Python {PYTHON}", "Python 3.10")
    (tmp_path / "manifest.json").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=r"may hold .* source could not be read .* Python 3\.10"):
        run(0.01)


@pytest.fixture
def same_python(tmp_path):
    if PYTHON not in OLD_PYTHONS:
        pytest.skip("No stored folder has this Python's bytecode")
    return stored(f"sweep-v2-own-{PYTHON}", tmp_path)


@pytest.fixture(params=[python for python in OLD_PYTHONS if python != PYTHON])
def other_python(request, tmp_path):
    return stored(f"sweep-v2-own-{request.param}", tmp_path)


def test_an_old_folder_is_checked_and_upgraded(load, same_python):
    with pytest.raises(InputError, match=r"different sweep: the code of Careful\.halved"):
        resumed(load(("value / 2", "value / 3")), same_python)
    assert manifest(same_python)["version"] == 2
    assert resumed(load(), same_python, statistics=None)[1] == 0
    assert manifest(same_python)["version"] == 3
    table, done = resumed(load(), same_python)  # its statistics are claimed only now
    assert done == 0
    assert_agree(table, resumed(load(), None)[0])


def test_an_edited_statistic_of_an_old_folder_is_worked_out_again(load, same_python):
    table, done = resumed(load(("index[0]", "index[1]")), same_python)
    assert (done, table["first"][0]) == (2, 8)


def test_a_version_1_folder_has_only_the_digests_of_its_classes(load, same_python):
    data = manifest(same_python) | {"version": 1}
    del data["identity"]["settings"], data["ran_on"]
    (same_python / "manifest.json").write_text(json.dumps(data), encoding="utf-8")
    with pytest.raises(InputError, match="different sweep: central_bank_class"):
        resumed(load(("value / 2", "value / 3")), same_python)
    assert resumed(load(), same_python)[1] == 0


def test_an_old_folder_of_another_python_resumes_with_one_warning(load, other_python):
    for edit, message in [
        (("FLOOR = 0.001", "FLOOR = 0.002"), "FLOOR is 0.001 there"),
        (("@scaled(0.9)", "@scaled(0.8)"), "factor is 0.9 there"),
        (("Careful", "Other"), "central_bank_class is Careful there"),
    ]:
        with pytest.raises(InputError, match=message):
            resumed(load(edit), other_python)
    with pytest.warns(InputWarning, match="classes and the statistic peak .* not be comp") as said:
        table, done = resumed(load(), other_python)
    assert (len(said), done) == (1, 0)
    assert_agree(table, resumed(load(), None)[0])
    assert resumed(load(), other_python)[1] == 0
    assert resumed(load(("index[0]", "index[1]")), other_python)[1] == 2
    with pytest.raises(InputError, match="different sweep: the code of"):
        resumed(load(("value / 2", "value / 3")), other_python)


EXTENSION = """from mark0_mesa import CentralBank
from . import helper
class Fixed(CentralBank):
    def choose_rate(self):
        return helper.rate()
"""
EDITING = """import importlib, pathlib, sys
from mark0_mesa import InputError, sweep
from mark0_mesa.system.user_code import origin

def run(name):
    for module in [module for module in sys.modules if module.startswith(name)]:
        del sys.modules[module]
    bank = importlib.import_module(f"{name}.banks")
    class Mine(bank.Fixed): pass
    for kind in (bank.Fixed, Mine):
        try:
            sweep({}, central_bank_class=kind, n_firms=5, steps=4, engine="agents", workers=1,
                  out=f"out/{name}-{kind.__name__}")
            print("ran", end=" ")
        except InputError:
            print("refused", end=" ")
    return bank

for name in sys.argv[1:]:
    bank = run(name)
    run(name)
    for file in map(pathlib.Path, (bank.__file__, bank.helper.__file__)):
        text = file.read_text()
        file.write_text(text.replace("return", "return 0.5 *"))
        run(name)
        file.write_text(text)
    print(origin(bank).name)
"""


@pytest.mark.skipif(os.name == "nt", reason="It makes a symbolic link")
def test_an_edit_is_seen_wherever_the_code_is(tmp_path):
    project = tmp_path / "my-packages"
    venv.create(environment := project / ".venv", symlinks=True)
    installed = sysconfig.get_path("purelib", "venv", {"base": str(environment)})
    for name, folder in {"beside": project, "linked": tmp_path, "installed": installed}.items():
        (package := tmp_path / folder / name).mkdir()
        (package / "__init__.py").touch()
        (package / "banks.py").write_text(EXTENSION, encoding="utf-8")
        (package / "helper.py").write_text("def rate():\n    return 0.01\n", encoding="utf-8")
    (project / "linked").symlink_to(tmp_path / "linked")
    (project / "study.py").write_text(EDITING, encoding="utf-8")
    path = os.pathsep.join([str(ROOT), *(entry for entry in sys.path if entry)])
    done = subprocess.run(
        [environment / "bin/python", "-B", "study.py", "beside", "linked", "installed"],
        cwd=project,
        env=os.environ | {"PYTHONPATH": path},
        capture_output=True,
        text=True,
    )
    expected = [f"{'ran ' * 4}{'refused ' * 4}{origin}" for origin in ("USER", "USER", "LIBRARY")]
    assert done.stdout.splitlines() == expected, done.stderr


def test_a_daemonic_process_does_the_runs_itself(monkeypatch):
    monkeypatch.setattr(multiprocessing.current_process(), "daemon", True)
    options = {"axes": {"policy": [0, 1]}, "n_firms": 5, "steps": 4, "engine": "numpy"}
    assert list(sweep(**options).status) == ["ok", "ok"]
    with pytest.raises(InputError, match="workers=2 cannot be used in a daemonic process"):
        sweep(**options, workers=2)


@pytest.mark.parametrize(
    "text",
    [
        "RATE = 1\ndef rule():\n    return globals()['RATE']",
        "import sys\nme, RATE = sys.modules[__name__], 1\ndef rule():\n"
        "    return getattr(me, 'RATE', 0)",
        "from functools import singledispatch\n@singledispatch\ndef rate(x):\n    return 0\n"
        "@rate.register(float)\ndef _(x):\n    return 1\ndef rule():\n    return rate(0.5)",
    ],
)
def test_what_is_looked_up_by_a_quoted_name_or_by_type_counts(load, text):
    first, same = (digest(load(text=text).rule) for _ in range(2))
    assert first == same != digest(load(("1", "2"), text=text).rule)
