"""The rewrites that refusals suggest. `test_advice.py` carries out each of them."""

from collections import deque
from collections.abc import MappingView
from enum import StrEnum
from numbers import Real
from types import BuiltinFunctionType, FunctionType, MethodType, NoneType

import numpy as np


class Advice(StrEnum):
    """Each follows the colon after an obstacle."""

    # Statements and functions
    AT_TOP_LEVEL = "move it to the top level of the file"
    BETWEEN_STEPS = "do that between steps, in a `step` method of the model"
    BY_POSITION = "give its arguments by position, and leave out its options"
    FIRST_VALUE = "give it a value beforehand, of the same sort on every path"
    FLAG = "set a flag in the loop, and test it afterwards"
    IF = "test for each case with `if`"
    KNOWN_FUNCTIONS = (
        "use the functions listed in docs/reference/compiling.md, or work it out once, in __init__"
    )
    LOOP = "write it as a plain loop"
    ORDINARY = "use ordinary attributes, properties and methods"
    RECORD = "remove it, and keep the number in a `recorded` attribute"
    RETURN_ALIKE = "return the same sort on each, such as math.nan in the place of None"
    RETURN_LIST = "return a list"
    SPLIT = "split it into statements that each do one thing"
    STANDARD_ERROR = "raise a built-in exception, such as ValueError"
    WRITE_OUT = "write it out in the call"

    # Numbers and text
    FIXED_TEXT = "choose among fixed texts, or keep a number"
    IN_FLOAT = "put the value in float()"
    IN_INT = "put the value in int()"
    NOT = "use `not`"
    ONE_SORT = (
        "let it hold only numbers, with math.nan or -1 for none, or only firms, text and None"
    )
    OWN_GENERATORS = "draw from self.rng or self.random"
    SELF_RANDOM = "use self.random"

    # Agents and other objects
    AGENT_LISTS = (
        "use model.firms.agents, model.agents_by_type[Firm], model.agents.select(agent_type=Firm), "
        "or a loop that tests isinstance(agent, Firm) first"
    )
    BY_NAME = "keep a name for it, and look that up in a dict"
    COMPARE_FIELDS = "compare single numbers, with == or <"
    FIELDS = "keep an array for each field, or plain tuples of numbers, text and firms"
    INDICES = "draw their indices instead"
    LEAVE_FLAG = "set a flag on that firm, for its own methods to act on"
    ON_AGENT = "keep the number on an agent instead"
    OWN_STAGE = "do that in a stage of its own"
    SET_FIRST = "give it a value of the sort that it will hold, in __init__"
    TUPLE_OF_OBJECTS = (
        "make it a tuple, and pick or remember one of its objects by its index, as in "
        "min(range(len(banks)), key=lambda k: banks[k].rate)"
    )

    # Containers
    BOUNDED_DEQUE = "use a deque with a maxlen, and slice that as list(items)[-3:]"
    CHANGE_ORIGINAL = "change the original, as in `a[:, 0] += 1`"
    COPY = (
        "use a copy(), or dict(old.items()) for a dict. "
        "A copy and its original no longer see each other's changes"
    )
    FLOAT_ARRAY = "make it of floats, with astype(float)"
    IN_LIST = "put it in list()"
    IN_TUPLE = "put it in tuple()"
    LIST = "use a list in its place"
    MATRIX = "keep the rows in a NumPy matrix"
    NO_SET = "use a list, or an array of flags"
    ONE_HOLDER = (
        "keep one holder, and reach it there, as in self.model.ledger. "
        "Or give each holder its own copy, which no longer sees the others' changes"
    )
    PLAIN_DICT = "use an array, or a plain dict that has all its keys from the start"
    PLAIN_TUPLES = "use plain tuples, such as (firm, amount), and unpack them"
    START_ALIKE = "start it in __init__ as a container of the same sort, shape and dtype"
    SUM_IN_LOOP = "use a loop, and start from np.zeros"
    THE_DICT = "keep the dict itself, and call its keys(), values() or items() where you need them"
    USE_RESULT = "leave out inplace, and use the result"
    TO_NUMPY = "take its numbers out beforehand, with to_numpy()"


def in_place_of(kind: type, otherwise: Advice = Advice.FIELDS) -> Advice:
    """What to use where an instance of this class does not compile."""
    if hasattr(kind, "to_numpy"):
        return Advice.TO_NUMPY
    if hasattr(kind, "_fields"):
        return Advice.PLAIN_TUPLES
    if issubclass(kind, dict) and kind is not dict:
        return Advice.PLAIN_DICT
    found = (advice for kinds, advice in _BY_CLASS if issubclass(kind, kinds))
    return next(found, otherwise)


def in_place_of_call(function: object) -> Advice:
    """What to do where a library's function does not compile."""
    module = getattr(function, "__module__", None) or ""
    if module == "random" or module.startswith("numpy.random"):
        return Advice.OWN_GENERATORS
    return Advice.RECORD if module in ("logging", "_warnings") else Advice.KNOWN_FUNCTIONS


_BY_CLASS: tuple[tuple[tuple[type, ...], Advice], ...] = (
    ((set, frozenset), Advice.NO_SET),
    ((MappingView,), Advice.THE_DICT),
    ((str,), Advice.FIXED_TEXT),
    ((NoneType,), Advice.ONE_SORT),
    ((Real,), Advice.IN_FLOAT),
    ((FunctionType, BuiltinFunctionType, MethodType, np.ufunc), Advice.BY_NAME),
    ((list, deque, np.ndarray), Advice.MATRIX),
)
