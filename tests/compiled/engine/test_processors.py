"""Each kind of processor gets the optimisations that suit it, and all get the same bits."""

import os
import platform
import re
import subprocess
import sys
import warnings

import numba
import pytest
from llvmlite import binding

from mark0_mesa import PRESETS, CompileWarning, Mark0Model
from mark0_mesa.compiled.backend import jit, llvm_options
from mark0_mesa.compiled.engine import launch
from tests.helpers import assert_same

pytestmark = pytest.mark.xdist_group("processors")
on_x86 = pytest.mark.skipif(platform.machine() not in ("x86_64", "AMD64"), reason="needs x86")

NAMES = [*llvm_options.OPTIMISATIONS]
MODULE = f"""from numba import int64
SIGNATURE, OPTIMISATIONS = int64(int64), {NAMES}
def main(x):
    return x + 1
"""


def in_effect():
    return [name for name in NAMES if llvm_options.is_in_effect(name)]


@pytest.mark.slow
@pytest.mark.parametrize("preset", [*PRESETS][:4])
def test_the_code_for_each_width_of_vector_gives_the_same_bits(monkeypatch, preset):
    """LLVM splits a vector that is too wide, so any processor can run both."""

    def results(lanes):
        monkeypatch.setattr(launch, "native_lanes", lambda: lanes)
        for limit in (0.5, 15):
            model = Mark0Model(engine="numba", preset=preset, n_firms=2501, seed=1)
            model.set_parameters(debt_limit=limit)
            model.run(400)
            for _ in range(20):
                model.step()
            assert f"for i in range({lanes})" in model.compilation.source
            assert limit > 1 or model.series.inactive_share.max() > 0
            names = ("cash", "xi1", "stress", "dividend", "defaulted_debt")
            yield model.series, [model.firms.agents.get(name) for name in names]

    for (series, firms), (other_series, other_firms) in zip([*results(4)], results(8), strict=True):
        assert_same(series, other_series)
        assert firms == other_firms


@on_x86
@pytest.mark.parametrize(
    ("name", "features", "lanes"),
    [
        ("skylake-avx512", "", 8),
        ("skylake-avx512", "-avx512f", 4),
        ("haswell", "", 4),
        ("haswell", "+avx512f", 8),
        ("generic", "", 4),
    ],
)
def test_the_width_follows_the_processor_that_numba_is_given(monkeypatch, name, features, lanes):
    codegen = type(jit.cpu_target.target_context.codegen())
    target = binding.get_process_triple(), name, features
    monkeypatch.setattr(codegen, "magic_tuple", lambda _: target)
    assert jit.native_lanes.__wrapped__() == lanes


ASSEMBLY = """import sys
from mark0_mesa.compiled.backend import jit
from mark0_mesa.compiled.engine import launch
assert jit.native_lanes() == 8
print(jit._compile(sys.stdin.read(), "firms")._library.get_asm_str())
"""


@on_x86
@pytest.mark.slow
@pytest.mark.skipif(numba.version_info.short < (0, 62), reason="it does not vectorise the updates")
def test_with_avx512_the_firms_state_is_stored_without_masks():
    """The options that suit AVX2 would bring them in. The code is compiled, and never run."""
    program = Mark0Model(engine="numba", n_firms=9).firms.launcher.program
    source = program.firm_source(8)
    target = {"NUMBA_CPU_NAME": "skylake-avx512", "NUMBA_CPU_FEATURES": ""}
    assembly = subprocess.check_output(
        [sys.executable, "-c", ASSEMBLY], input=source, env=os.environ | target, text=True
    )
    for loop in ("solvency", "update", "orders", "revival"):
        code = re.search(
            rf"(?ms)^_?loop_{loop}\w+:.*?^\s*\.(size|seh_endproc|cfi_endproc)", assembly
        )
        assert len(re.findall(r"v\w+pd\s.*zmm", code[0])) > 30
        masked = len(re.findall(r"\) \{%k\d\}", code[0]))
        # Only working figures may have one: two draws, the stress, the excess demand, the dividend.
        assert masked <= {"solvency": 0, "update": 4, "orders": 1, "revival": 2}[loop]


@pytest.mark.parametrize("name", NAMES)
def test_llvm_has_the_options(name):
    with warnings.catch_warnings(record=True) as warned, llvm_options.switched_on([name]):
        assert in_effect() == [name] and not warned


def test_no_other_code_gets_the_options():
    def users_function(x):
        return ((((x * x + 1) * x + 2) * x + 3) * x + 4) * x if x > 0 else x

    def branches():
        return numba.cfunc("float64(float64)")(users_function).inspect_llvm().count(" br ")

    before = branches()
    with pytest.raises(KeyboardInterrupt), llvm_options.switched_on(NAMES):
        assert branches() < before
        raise KeyboardInterrupt
    assert branches() == before
    jit._compile(MODULE, "with_options")
    assert branches() == before and not in_effect()


@pytest.mark.parametrize("name", NAMES)
def test_an_llvm_without_an_option_says_so_and_compiles(monkeypatch, name):
    present = llvm_options.OPTIMISATIONS[name]
    renamed = {f"former-{option}": values for option, values in present.options.items()}
    monkeypatch.setitem(llvm_options.OPTIMISATIONS, name, present._replace(options=renamed))
    with pytest.warns(CompileWarning, match=f"lacks the options for {name.replace('_', ' ')}\\."):
        assert jit._compile(MODULE, "without_options").ctypes(1) == 2
