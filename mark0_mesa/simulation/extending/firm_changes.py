"""Whether a firm class still has the rules that came with the package."""

from typing import Any

from mark0_mesa import rules
from mark0_mesa.agents.firm import AS_WRITTEN, Firm

_LABOUR = (AS_WRITTEN["workforce"], AS_WRITTEN["payroll"])


def _rules_used_by_firms() -> dict[str, Any]:
    functions = (getattr(member, "fget", member) for member in AS_WRITTEN.values())
    names = {name for f in functions if hasattr(f, "__code__") for name in f.__code__.co_names}
    names |= {"choice_score"}  # which the markets between the firms use
    found = {name: vars(rules)[name] for name in sorted(names & vars(rules).keys())}
    return {name: None if _was_replaced(name, each) else each for name, each in found.items()}


def _was_replaced(name: str, rule: Any) -> bool:
    """Whether a function of `rules` was patched before this module was imported."""
    is_as_written = getattr(rule, "__globals__", None) is vars(rules) and rule.__name__ == name
    return callable(rule) and not is_as_written


_RULES = _rules_used_by_firms()


def has_custom_labour(firm_class: Any) -> bool:
    """Whether its workforce or its payroll is anything but what its output and wage imply."""
    return (firm_class.workforce, firm_class.payroll) != _LABOUR


def first_change(firm_class: type[Firm]) -> str:
    """One way in which these firms differ from the built-in ones, or else nothing."""
    if firm_class is not Firm:
        return f"firm_class={firm_class.__name__}"
    for label, shipped, now in (("Firm", AS_WRITTEN, vars(Firm)), ("rules", _RULES, vars(rules))):
        for name, member in shipped.items():
            if now.get(name) is not member and name != "__annotations__":
                return f"the change to {label}.{name}"
    return ""
