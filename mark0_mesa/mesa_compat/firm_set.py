"""`model.firms.agents`: an AgentSet whose members are fixed."""

from typing import Any

from mesa.agent import AgentSet

from mark0_mesa.inputs.errors import InputError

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

    def add(self, agent: Any) -> None:
        self._check()
        super().add(agent)

    def discard(self, agent: Any) -> None:
        self._check()
        super().discard(agent)

    def remove(self, agent: Any) -> None:
        self._check()
        super().remove(agent)
