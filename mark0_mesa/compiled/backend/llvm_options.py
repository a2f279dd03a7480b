"""The options of LLVM's that vector code needs, and a test of whether they have their effect.

They belong to the whole process, and no release of LLVM promises to have them. It passes over one
that it does not know, and cannot be asked for the value of one.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from llvmlite import binding

from mark0_mesa._support.errors import CompileWarning, notify


class Optimisation(NamedTuple):
    """Some options, and a function that shows whether they work."""

    options: dict[str, tuple[int, int]]  # each with LLVM's default, and our value
    probe: str  # in LLVM's intermediate representation
    sign: str  # what the optimised probe contains if they do


_LONG_SUM = "\n".join(f"%x{k + 1} = fadd double %x{k}, %x0" for k in range(20))

OPTIMISATIONS = {
    # Branchless code: LLVM works out both sides of an `if`, however long, and selects one.
    "branchless_code": Optimisation(
        {
            "two-entry-phi-node-folding-threshold": (4, 200),
            "phi-node-folding-threshold": (2, 100),
            "max-speculation-depth": (10, 500),
        },
        f"""define double @probe(i1 %test, double %x0) {{
        start:  br i1 %test, label %yes, label %end
        yes:    {_LONG_SUM}
                br label %end
        end:    %result = phi double [%x20, %yes], [%x0, %start]
                ret double %result
        }}""",
        sign="select",
    ),
    # Whole loads: LLVM does not move a load into the branch that uses it, where it would be masked.
    # It then masks the stores in its place, so this needs whole stores too.
    "whole_loads": Optimisation(
        {"instcombine-code-sinking": (1, 0)},
        """declare void @use(double)
        define void @probe(i1 %test, double* %place) {
        start:  %x = load double, double* %place
                br i1 %test, label %yes, label %end
        yes:    call void @use(double %x)
                br label %end
        end:    ret void
        }""",
        sign="start:\n  %x = load",
    ),
}


@contextmanager
def switched_on(names: Sequence[str]) -> Iterator[None]:
    """Set the options of these optimisations, and say if one has no effect.

    The caller must hold Numba's lock until the defaults are back, so that no other code gets them.
    """
    options = [pair for name in names for pair in OPTIMISATIONS[name].options.items()]
    try:
        for option, (_, ours) in options:
            binding.set_option("mark0", f"-{option}={ours}")
        if missing := [name for name in names if not is_in_effect(name)]:
            notify(
                f"LLVM {binding.llvm_version_info[0]}, which Numba uses, lacks the options for "
                f"{' and '.join(missing).replace('_', ' ')}. The numba engine gives the same "
                "results without them, but is slower.",
                CompileWarning,
            )
        yield
    finally:
        for option, (default, _) in options:
            binding.set_option("mark0", f"-{option}={default}")


def is_in_effect(name: str) -> bool:
    """Whether LLVM makes this optimisation, as its options are now."""
    machine = binding.Target.from_triple(binding.get_process_triple()).create_target_machine()
    passes = binding.create_pass_builder(machine, binding.create_pipeline_tuning_options())
    module = binding.parse_assembly(OPTIMISATIONS[name].probe)
    passes.getModulePassManager().run(module, passes)
    return OPTIMISATIONS[name].sign in str(module)
