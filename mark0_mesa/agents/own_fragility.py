"""The two rules that use Φ, for a subclass of `Firm` that redefines `fragility`.

The paper's rules take cash and payroll apart, since a payroll may be zero. A firm with a fragility
of Φ is treated as one with a debt of Φ and a payroll of 1.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from mark0_mesa import rules

if TYPE_CHECKING:
    from mark0_mesa.agents.firm import Firm


def is_bankrupt(firm: Firm) -> bool:
    """Eq. 10."""
    return rules.is_bankrupt(cash=-firm.fragility, payroll=1.0, debt_limit=firm.debt_limit)


def stress(firm: Firm) -> float:
    """ΓΦ of Eq. 12."""
    return rules.stress(firm.caution_in_force, cash=-firm.fragility, payroll=1.0)
