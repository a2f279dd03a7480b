"""Finding the source of code that a notebook or a test runner has changed."""

import ast
import importlib
import inspect
import linecache
import os
import pickle
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import cloudpickle
import pytest

from mark0_mesa import Firm, rules
from mark0_mesa._support.code import source_texts, sources
from mark0_mesa._support.code.parsing import syntax_tree
from mark0_mesa._support.code.sources import NoSource, find_source
from mark0_mesa.simulation.base import Simulation
from tests.helpers import ROOT, run_cell

pytestmark = pytest.mark.slow


def source(function):
    return find_source(function.__code__, function.__code__.co_filename)


def test_an_assert_that_pytest_rewrote_is_found_as_it_was_written():
    def checked(price):
        assert abs(price) > 0, "free"
        return price

    assert ast.unparse(source(checked).node.body[0]) == "assert abs(price) > 0, 'free'"
    sent = pickle.loads(cloudpickle.dumps(checked))
    assert source(sent).file == __file__


def test_an_assert_has_no_source_if_pytest_s_private_function_is_gone(monkeypatch):
    def checked(wage):
        assert wage

    monkeypatch.delattr("_pytest.assertion.rewrite.rewrite_asserts")
    with pytest.raises(NoSource, match="If a tool rewrites"):
        source(checked)


def test_files_are_read_if_linecache_hides_its_texts(monkeypatch):
    public = {name: getattr(linecache, name) for name in linecache.__all__}
    monkeypatch.setattr(
        source_texts, "linecache", SimpleNamespace(**public, getlines=linecache.getlines)
    )
    assert ast.unparse(source(lambda: 0.000377).node.body) == "0.000377"
    with pytest.raises(NoSource, match="no source to read"):
        source(eval("lambda: 0.000378"))


def test_each_lambda_on_a_line_is_told_apart():
    first, second, nested = lambda x: x + 1, lambda x: x + 2, lambda y: lambda x: x + 3
    found = [ast.unparse(source(each).node.body) for each in (first, second, nested(0))]
    assert found == ["x + 1", "x + 2", "x + 3"]


MARIMO = """@app.cell
def _(Base, rate):
    import math
    _share = 0.5
    class Own(Base):
        def choose(self):
            return math.exp(_share * rate) * super().choose()
"""


def test_a_cell_of_marimo_is_found_with_its_private_names(tmp_path):
    (file := tmp_path / "notebook.py").write_text(MARIMO, encoding="utf-8")
    body = syntax_tree(MARIMO.replace("_share", "_cell_Hbol_share")).body[0].body
    exec(compile(ast.Module(body, []), file, "exec"), cell := {"Base": object})
    found = source(cell["Own"].choose)
    assert "_cell_Hbol_share * rate" in ast.unparse(found.node)
    assert (found.node.lineno, found.class_name) == (6, "Own")


GUARDED = """def f(x):
    try:
        a = x.first
        b = x.second
    except KeyError:
        return 0.000417
"""


def test_an_edited_file_counts_only_if_the_function_is_the_same(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    (file := tmp_path / "guarded.py").write_text(GUARDED, encoding="utf-8")
    function = importlib.import_module("guarded").f
    del sys.modules["guarded"]
    for old, new in [("417", "4175"), ("(x)", "(x, /)"), ("x.first", "x.second")]:
        file.write_text(GUARDED.replace(old, new), encoding="utf-8")
        with pytest.raises(NoSource, match="After an edit, reload it"):
            source(function)
    file.write_text("# A remark\n" + GUARDED, encoding="utf-8")
    assert source(function).node.lineno == 2


def test_the_advice_fits_the_situation():
    exec("def typed(): return 0.000913", names := {})
    run_cell("def changed(): return 0.000914\nasync def waits(): pass", names, "<rewritten>")
    names["changed"].__code__ = names["changed"].__code__.replace(co_consts=(None, 0.000915))
    for name, advice in [
        ("typed", r"no source to read\. Put it in a \.py file"),
        ("changed", "Run the cell again"),
        ("waits", "is asynchronous"),
    ]:
        with pytest.raises(NoSource, match=advice):
            source(names[name])


MODULE = '''import math
class Own(dict):
    def choose(self, a, b):
        """Two
        lines."""
        return math.exp(
            a
            * b
        ) + super().get(a, {})
'''
IN_IPYTHON = f"""
import ast, os, pathlib
from IPython.core.interactiveshell import InteractiveShell
from mark0_mesa.extending.sources import find_source

shell, MODULE = InteractiveShell.instance(), {MODULE!r}

def run(cell):
    shell.run_cell(cell).raise_error()

def check(name, words, line):
    code = shell.ev(name).__code__
    node = find_source(code, code.co_filename).node
    assert words in ast.unparse(node) and node.lineno == line, (name, words, node.lineno)

magics = {{"%%time": 4, "%%capture": 3, "%%prun -q": 4, "%%time\\n": 5, "%%time\\n%%time": 5}}
for number, (magic, line) in enumerate(magics.items()):
    run(f"{{magic}}\\n{{MODULE.format(number)}}%pwd")
    check("Own.choose", f"get(a, {{number}})", line)

def save(text, time):
    pathlib.Path("mine.py").write_text(text)
    os.utime("mine.py", (time, time))
    run("pass")

save(MODULE.format(10), 1e9)
run("%load_ext autoreload\\n%autoreload 2")
run("import mine; First = mine.Own")
run("pass")  # autoreload reads the module's text now, and so can patch single methods later
save(MODULE.format(11), 2e9)
check("First.choose", "get(a, 11)", 3)
assert "autoreload" in shell.ev("First.choose.__code__.co_qualname")
save(MODULE.format(11) + "    def added(self): return math.pi\\n", 2.1e9)
check("First.added", "math.pi", 10)
run("%autoreload 2 --full")
save("\\n" + MODULE.format(12), 2.2e9)
check("First.choose", "get(a, 12)", 4)
"""


def test_cell_magics_and_autoreload(tmp_path):
    pytest.importorskip("IPython", minversion="9.1")
    path = os.pathsep.join([str(ROOT), str(tmp_path)])
    done = subprocess.run(
        [sys.executable, "-B", "-c", IN_IPYTHON],
        cwd=tmp_path,
        env=os.environ | {"IPYTHONDIR": str(tmp_path), "PYTHONPATH": path},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout + done.stderr


def test_direct_parsing_finds_what_the_search_does():
    members = [*vars(rules).values(), *vars(Firm).values(), *vars(Simulation).values()]
    functions = (getattr(member, "fget", member) for member in members)
    codes = [f.__code__ for f in functions if inspect.isfunction(f)]
    codes = [code for code in codes if code.co_name not in ("<lambda>", "__annotate__")]
    assert len(codes) > 80
    for code in codes:
        quick = sources._in_built_in_file(code, code.co_filename)
        found = sources._search(Path(code.co_filename).read_text(encoding="utf-8"), code)
        assert ast.dump(quick, include_attributes=True) == ast.dump(found, include_attributes=True)


def test_built_in_code_that_was_rewritten_has_no_source():
    code = rules.dividend.__code__
    other = code.replace(co_consts=tuple(7.0 if x == 0 else x for x in code.co_consts))
    with pytest.raises(NoSource):
        find_source(other, code.co_filename)
