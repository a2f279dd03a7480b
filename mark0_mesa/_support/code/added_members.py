"""The members that a base class gives each of its subclasses, as Mesa gives `observables`."""

import dis
import inspect
from collections import Counter
from collections.abc import Callable
from functools import lru_cache
from itertools import pairwise
from types import CodeType
from typing import Any


def added_members(kind: type, by: Callable[[type], bool]) -> set[str]:
    """The names that `__init_subclass__` has set in a class, for those bases that `by` accepts."""
    added: set[str] = set()
    for base in kind.__mro__[1:]:
        hook = getattr(vars(base).get("__init_subclass__"), "__func__", None)
        if inspect.isfunction(hook) and (names := _set_by(hook.__code__)) and by(base):
            added |= names
    return added


@lru_cache(maxsize=256)
def _set_by(hook: CodeType) -> frozenset[str]:
    """The names of its assignments `cls.name = ...`, if they cannot hold what the subclass wrote.

    They can if the hook also reads that name, or uses the keywords of a class statement.
    """
    arguments = inspect.getargs(hook)
    steps = [step for step in dis.get_instructions(hook) if step.opname != "EXTENDED_ARG"]
    loads = Counter(name for step in steps for name in _variables(step))
    if len(arguments.args) != 1 or loads[arguments.varkw] > 1:
        return frozenset()
    assigned = {
        step.argval
        for before, step in pairwise(steps)
        if step.opname == "STORE_ATTR" and _variables(before)[-1:] == (*arguments.args,)
    }
    read = {step.argval for step in steps if step.opname in ("LOAD_ATTR", "LOAD_METHOD")}
    return frozenset(assigned - read - set(hook.co_consts))


def _variables(step: dis.Instruction) -> tuple[Any, ...]:
    """Those that an instruction loads. Since Python 3.13, one instruction may name two."""
    if "LOAD_FAST" not in step.opname and step.opname != "LOAD_DEREF":
        return ()
    return step.argval if isinstance(step.argval, tuple) else (step.argval,)
