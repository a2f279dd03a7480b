"""`model.firms.agents`: an AgentSet whose members are fixed."""

from functools import cached_property
from typing import Any

from mesa.agent import AgentSet

from mark0_mesa._support.errors import InputError

FIXED_NUMBER = (
    "The number of firms is fixed, so a firm cannot be removed or added. Set n_firms at the "
    "start, and use model.close_firms(share) to close some."
)


class FirmSet(AgentSet):  # type: ignore[misc]
    """It may be sorted or shuffled. A copy or a selection of it may be changed in any way."""

    is_whole = False

    def whole(self) -> "FirmSet":
        """Mark this as the set of all firms."""
        self.is_whole = True
        return self

    def _check(self) -> None:
        if self.is_whole:
            raise InputError(FIXED_NUMBER)

    def select(
        self,
        filter_func: Any = None,
        at_most: float = float("inf"),
        inplace: bool = False,
        agent_type: Any = None,
    ) -> Any:
        if inplace and self.is_whole:
            raise InputError("model.firms.agents holds all the firms. Select without inplace.")
        return super().select(filter_func, at_most, inplace, agent_type)

    def sort(self, key: Any, ascending: bool = False, inplace: bool = False) -> Any:
        found = super().sort(key, ascending, inplace)
        return self._reordered() if inplace else found

    def shuffle(self, inplace: bool = False) -> Any:
        found = super().shuffle(inplace)
        return self._reordered() if inplace else found

    def _reordered(self) -> "FirmSet":
        """Forget what was worked out from the old order."""
        for name in ("_listed", "places", "ids"):
            self.__dict__.pop(name, None)
        return self

    @cached_property
    def _listed(self) -> list[Any]:
        return list(self)

    def __getitem__(self, index: Any) -> Any:
        """Mesa lists all agents for each index, which makes `random.choice` slow."""
        return self._listed[index] if self.is_whole else super().__getitem__(index)

    def add(self, agent: Any) -> None:
        self._check()
        super().add(agent)

    def discard(self, agent: Any) -> None:
        self._check()
        super().discard(agent)

    def remove(self, agent: Any) -> None:
        self._check()
        super().remove(agent)
