"""The values that agents hold, as JSON and bytes, and back. `value_kinds.py` has their kinds.

Each value that has parts is one entry in a list of objects, and all who hold it give its number.
So what was shared stays shared, and a value may contain itself. A value is written as:

    null, true, 1, 0.5, "text"    itself
    [7]                           object number 7
    [5, 0.5]                      a number of type NUMBER_TYPES[5], which is NumPy's float64
    {"bytes": [0, 80]}            that stretch of the bytes

An object is one of:

    [kind, details, items]        a kind's name, and the two sequences that it splits into
    ["part", name]                the model, an agent, or another part of the model
    ["class", name]               an enum or a named tuple that the user's code reaches
    ["global", name, copy]        an object of a module or a class, and what it held

A short sequence is a list of values. A long one is a dict, with its numbers among the bytes.
"""

from __future__ import annotations

import random
import warnings
from collections import deque
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mark0_mesa._support.errors import InputError, InputWarning
from mark0_mesa._support.state.array_parts import plain_dtype
from mark0_mesa._support.state.number_types import UNSET, Unset, kind_of
from mark0_mesa._support.state.parts import CannotHold, ValueKind
from mark0_mesa._support.state.value_kinds import (
    BY_NAME,
    NUMBER_TYPES,
    SUMMARY,
    is_equal,
    kind_of_value,
)
from mark0_mesa.simulation.checkpoints.named_objects import CodeObjects, ModelParts

SHORTEST_PACKED = 16  # a sequence of this many values has its numbers packed
DEEPEST_TUPLE = 100  # Python hashes a tuple by recursion, and keeps no result
LARGEST_TUPLE = 10**8  # in items, with those of the tuples inside it

# A packed sequence has one of these codes for each value.
CODES: dict[type, int] = {cls: code for code, cls in enumerate(NUMBER_TYPES)}
CODES[Unset] = MISSING = len(NUMBER_TYPES)
OTHER = MISSING + 1

_AS_IN_JSON = (type(None), bool, int, float, str)
_GENERATORS = (np.random.Generator, np.random.BitGenerator, random.Random)


def type_codes(values: list[Any]) -> NDArray[np.uint8]:
    """The code of each value. A whole number that a float64 cannot hold counts as OTHER."""
    codes = np.array([CODES.get(type(value), OTHER) for value in values], np.uint8)
    for place in np.flatnonzero((codes == CODES[int]) | (codes == CODES[np.int64])).tolist():
        if kind_of(values[place]) is None:
            codes[place] = OTHER
    return codes


class Encoder:
    """Writes the values of one model. `objects` and `memory` gather what they refer to."""

    def __init__(self, parts: ModelParts, code: CodeObjects) -> None:
        self.objects: list[Any] = []
        self.memory = bytearray()
        self._parts = parts
        self._classes = {id(cls): name for name, cls in code.classes.items()}
        self._globals = {id(thing): name for name, thing in code.mutables.items()}
        self._numbers: dict[int, int] = {}  # of the objects, by their id
        self._kept: list[Any] = []  # so that no id is used twice
        self._waiting: deque[tuple[int, Any]] = deque()

    def write(self, values: list[Any], label: str) -> Any:
        """A sequence of values, in which UNSET may stand. A refusal begins with `label`."""
        try:
            written = self._sequence(values)
            while self._waiting:
                number, value = self._waiting.popleft()
                self.objects[number] = self._object(value)
        except CannotHold as problem:
            advice = problem.advice or f"A checkpoint can hold only {SUMMARY}."
            raise InputError(f"{label} holds {problem.what}. {advice}") from None
        return written

    def _sequence(self, values: list[Any]) -> Any:
        if len(values) < SHORTEST_PACKED and not any(value is UNSET for value in values):
            return [self._value(value) for value in values]
        codes = type_codes(values)
        others = [self._value(values[place]) for place in np.flatnonzero(codes == OTHER).tolist()]
        if len(others) == len(values):
            return others
        numbers = _narrowed([values[place] for place in np.flatnonzero(codes < MISSING).tolist()])
        is_uniform = codes.min() == codes.max() != MISSING
        return {
            "types": int(codes[0]) if is_uniform else self._value(codes.tobytes()),
            "dtype": numbers.dtype.str,
            "numbers": self._value(numbers.tobytes()),
            "others": others,
        }

    def _value(self, value: Any) -> Any:
        cls = type(value)
        if cls in _AS_IN_JSON:
            return value
        if cls in NUMBER_TYPES:
            return [CODES[cls], value.item()]
        if cls is bytes:
            self.memory += value
            return {"bytes": [len(self.memory) - len(value), len(self.memory)]}
        if id(value) not in self._numbers:
            self._numbers[id(value)] = len(self.objects)
            self._waiting.append((len(self.objects), value))
            self._kept.append(value)
            self.objects.append(None)
        return [self._numbers[id(value)]]

    def _object(self, value: Any) -> list[Any]:
        if (part := self._parts.name_of(value)) is not None:
            return ["part", part]
        if id(value) in self._classes:
            return ["class", self._classes[id(value)]]
        if (name := self._globals.get(id(value))) is None:
            return self._in_parts(value)
        if isinstance(value, _GENERATORS):
            advice = "Use self.rng, or give the agent a generator of its own."
            raise CannotHold(f"the generator {name}, which belongs to a module or a class", advice)
        self.objects.append(self._in_parts(value))
        return ["global", name, [len(self.objects) - 1]]

    def _in_parts(self, value: Any) -> list[Any]:
        name = value.__class__.__name__
        if (kind := kind_of_value(value)) is None:
            if hasattr(value, "unique_id") and hasattr(value, "model"):
                raise CannotHold(f"a {name} that is not one of this model's agents")
            raise CannotHold(f"the class {value.__name__}" if name == "type" else f"a {name}")
        if isinstance(value, tuple | frozenset):
            _check_depth(value)
        details, items = kind.split(value)
        if any(each is type(value) for each in details) and id(type(value)) not in self._classes:
            advice = f"Loading could not find {name}. Name it in the code of one of those classes."
            raise CannotHold(f"a {name}, which the model's classes do not refer to", advice)
        return [kind.name, self._sequence(details), self._sequence(items)]


def _check_depth(value: Any) -> None:
    """Refuse now what the Decoder would refuse."""
    level = [value]
    for _ in range(DEEPEST_TUPLE):
        inner = (item for each in level for item in each if isinstance(item, tuple | frozenset))
        if not (level := list({id(item): item for item in inner}.values())):
            return
    raise CannotHold("tuples that are nested too deeply", "Use a list.")


def _narrowed(numbers: list[Any]) -> NDArray[Any]:
    """The numbers in the smallest dtype that gives them back bit for bit."""
    exact = np.array(numbers, float)
    for dtype in (np.int8, np.int16, np.int32):
        with np.errstate(invalid="ignore"):
            narrow = exact.astype(dtype)
        if narrow.astype(float).tobytes() == exact.tobytes():
            return narrow
    return exact


class Decoder:
    """Reads what an Encoder wrote. Nonsense raises a ValueError, a LookupError or the like."""

    def __init__(
        self, objects: list[Any], memory: NDArray[np.uint8], parts: ModelParts, code: CodeObjects
    ) -> None:
        self._objects, self._memory, self._parts, self._code = objects, memory, parts, code
        self._bytes_left = memory.nbytes  # each stretch is read once
        self._made: dict[int, Any] = {}
        self._unfilled: deque[tuple[ValueKind, Any, list[Any], Any]] = deque()
        self._unchecked: list[tuple[Any, Any]] = []  # each value with the check for it
        self._globals: list[tuple[str, Any]] = []  # each name with what it held
        self._tuples: dict[int, tuple[int, int]] = {}  # the depth and the size of each, by its id

    def read(self, written: Any) -> list[Any]:
        """The reverse of `Encoder.write`."""
        try:
            values = self._sequence(written)
            while self._unfilled:
                kind, value, details, items = self._unfilled.popleft()
                assert kind.fill
                kind.fill(value, details, self._sequence(items))
            while self._unchecked:
                value, check = self._unchecked.pop()
                check(value)
        except CannotHold as problem:
            raise InputError(f"It holds {problem.what}.") from None
        while self._globals:
            self._check_global(*self._globals.pop())
        return values

    def _sequence(self, written: Any) -> list[Any]:
        if isinstance(written, list):
            return [self._value(value) for value in written]
        numbers = np.frombuffer(self._value(written["numbers"]), plain_dtype(written["dtype"]))
        if isinstance(written["types"], int):
            return list(map(NUMBER_TYPES[written["types"]], numbers.tolist()))
        codes, others = self._value(written["types"]), self._sequence(written["others"])
        if (len(numbers), len(others)) != (sum(c < MISSING for c in codes), codes.count(OTHER)):
            raise ValueError("a sequence of the wrong length")
        next_number, next_other = iter(numbers.tolist()).__next__, iter(others).__next__
        values = []
        for code in codes:
            if code == MISSING:
                values.append(UNSET)
            else:
                values.append(next_other() if code == OTHER else NUMBER_TYPES[code](next_number()))
        return values

    def _value(self, written: Any) -> Any:
        if type(written) in _AS_IN_JSON:
            return written
        if isinstance(written, dict):
            start, end = written["bytes"]
            self._bytes_left -= end - start
            if not 0 <= start <= end <= len(self._memory) or self._bytes_left < 0:
                raise ValueError("bytes that are not there")
            return self._memory[start:end].tobytes()
        if len(written) == 2:
            return NUMBER_TYPES[written[0]](written[1])
        [number] = written
        if number not in self._made:
            self._made[number] = self._object(*self._objects[number])
        return self._made[number]

    def _object(self, sort: str, *rest: Any) -> Any:
        if sort == "part":
            return self._parts.find(*rest)
        if sort == "class":
            [name] = rest
            if name not in self._code.classes:
                raise CannotHold(f"a {name}, which the classes that were passed do not refer to")
            return self._code.classes[name]
        if sort == "global":
            return self._global(*rest)
        kind, (details, items) = BY_NAME[sort], rest
        details = self._sequence(details)
        value = kind.create(details, [] if kind.fill else self._sequence(items))
        if kind.fill:
            self._unfilled.append((kind, value, details, items))
        if kind.check:
            self._unchecked.append((value, kind.check))
        if isinstance(value, tuple):
            self._measure(value)
        return value

    def _measure(self, value: tuple[Any, ...]) -> None:
        """Refuse a tuple whose hash would take for ever, or overflow the stack."""
        inner = [self._tuples.get(id(item), (0, 1)) for item in value]
        depth = 1 + max((depth for depth, _ in inner), default=0)
        size = 1 + sum(size for _, size in inner)
        if depth > DEEPEST_TUPLE or size > LARGEST_TUPLE:
            raise CannotHold("tuples that are nested too deeply")
        self._tuples[id(value)] = depth, size

    def _global(self, name: str, written: Any) -> Any:
        saved = self._value(written)
        if name in self._code.mutables:
            self._globals.append((name, saved))
            return self._code.mutables[name]
        message = f"An attribute was {name} itself, which the code no longer has. It gets a copy."
        warnings.warn(message, InputWarning, stacklevel=2)
        return saved

    def _check_global(self, name: str, saved: Any) -> None:
        try:
            is_unchanged = is_equal(self._code.mutables[name], saved)
        except CannotHold:
            is_unchanged = False
        if not is_unchanged:
            raise InputError(
                f"An attribute is {name} itself, which belongs to a module or a class, and held "
                "other values when this was saved. Loading does not change your modules. Put "
                "those values back first, and in future give the agent a copy of its own."
            )
