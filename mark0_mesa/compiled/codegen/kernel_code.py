"""A translated kernel, and what follows from its effects."""

from functools import cached_property

from mark0_mesa.compiled.codegen import kernels
from mark0_mesa.compiled.translator.core.effects import Does, names_of
from mark0_mesa.compiled.translator.core.frame import Function
from mark0_mesa.compiled.translator.core.values import numbers_in

THROUGH_REFERENCES = (Does.READ_OTHER, Does.WRITE_OTHER)


class KernelCode:
    """One kernel of one program.

    Attributes:
        kernel: The function in `kernels.py`.
        bit: Its bit in the mask that says which kernels a pass runs.
        function: Its translation.
        of_others: The attributes that it reads or writes through references.
        has_limits: Whether it may meet a case that only Python can handle.
        sums: The places of its results in a pass's line of sums.
    """

    def __init__(
        self, kernel: kernels.Kernel, bit: int, function: Function, first_sum: int
    ) -> None:
        self.kernel, self.name, self.bit = kernel, kernel.__name__, bit
        self.function = function
        self.sums = range(first_sum, first_sum + len([*numbers_in(function.result)]))
        self.reads = names_of(function.effects, Does.READ_FIRM)
        self.writes = names_of(function.effects, Does.WRITE_FIRM)
        self.of_others = [e.name for e in function.effects if e.kind in THROUGH_REFERENCES]
        self.model_reads = names_of(function.effects, Does.READ_MODEL)
        self.model_writes = names_of(function.effects, Does.WRITE_MODEL)
        self.has_limits = "LimitError" in names_of(function.effects, Does.RAISE)

    def does(self, kind: Does) -> bool:
        """Whether it may have an effect of this kind."""
        return any(effect.kind is kind for effect in self.function.effects)

    @cached_property
    def is_sequential(self) -> bool:
        """Whether what one firm does can affect the next, so that their order matters."""
        return self.does(Does.DRAW) or self.has_shared_state

    @property
    def has_shared_state(self) -> bool:
        """Whether firms can affect each other, or use one arena, other than by their draws."""
        kinds = (Does.WRITE_MODEL, Does.WRITE_MEMORY, Does.ALLOCATE)
        return bool(self.of_others) or any(map(self.does, kinds))

    @property
    def can_run_twice(self) -> bool:
        """Whether a dry run, whose results are dropped, is harmless and sure to be short."""
        return not (self.is_sequential or self.does(Does.LOOP))

    @cached_property
    def draws_ahead(self) -> list[str]:
        """Its draws, if each happens at most once for a firm, and nothing else is sequential."""
        draws = [effect.name for effect in self.function.effects if effect.kind is Does.DRAW]
        is_possible = len(draws) == len(set(draws)) and not self.has_shared_state
        is_worth_it = self.kernel in (kernels.update, *kernels.INTERLEAVED)
        return draws if is_possible and is_worth_it and not self.does(Does.LOOP) else []
