"""Alias analysis for the arrays with no axes that `np.where` gives.

Compiled code treats such an array as a number. That is wrong only if two names hold one array and
`+=` or the like then changes it in place. A program that may do both is refused.
"""

from collections.abc import Collection

from mark0_mesa._support.state.number_types import ARRAYS, Boxing, NumberType
from mark0_mesa.compiled.translator.core.advice import Advice
from mark0_mesa.compiled.translator.core.values import (
    Handle,
    NeedsPython,
    Number,
    ObjectRef,
    type_of_value,
)


class ArrayUse:
    """What one program does with such arrays.

    The host's `plain_attributes` hold one only until the end of the stage.
    """

    def __init__(self, plain_attributes: Collection[str]) -> None:
        self._plain_attributes = plain_attributes
        self._held_in_this_stage: set[tuple[ObjectRef, str]] = set()
        self._is_aliased = self._is_mutated = False

    def begin_stage(self) -> None:
        """Those attributes are plain numbers again."""
        self._held_in_this_stage.clear()

    def stored(self, owner: ObjectRef, name: str, value: Number | Handle) -> NumberType:
        """The type that an attribute may have in later stages, once this is stored in it."""
        kind = type_of_value(value)
        if not (kind.boxing & ARRAYS and name in self._plain_attributes):
            return kind
        self._held_in_this_stage.add((owner, name))
        return kind._replace(boxing=Boxing.PYTHON | Boxing.NUMPY)

    def loaded(self, owner: ObjectRef, name: str, value: Number | Handle) -> Number | Handle:
        """An attribute's value, which the attribute goes on holding."""
        if isinstance(value, Handle):
            return value
        if (owner, name) in self._held_in_this_stage:
            return value.as_boxing(value.boxing | Boxing.SHARED_ARRAY)
        return shared(value)

    def note_binding(self, value: Number) -> None:
        """A user's code gives this value a name."""
        self._is_aliased |= Boxing.SHARED_ARRAY in value.boxing
        self._check()

    def note_mutation(self, value: Number) -> None:
        """An operator such as `+=` is applied to this value."""
        self._is_mutated |= bool(value.boxing & ARRAYS)
        self._check()

    def _check(self) -> None:
        if self._is_aliased and self._is_mutated:
            raise NeedsPython(
                "may change an array from np.where in place while another name holds it",
                Advice.IN_FLOAT,
            )


def shared(value: Number) -> Number:
    """The value, if something else goes on holding it."""
    is_array = Boxing.ARRAY in value.boxing
    return value.as_boxing(value.boxing | Boxing.SHARED_ARRAY) if is_array else value
