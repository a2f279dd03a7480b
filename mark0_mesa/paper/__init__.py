"""The paper's ten figures and its claims, as recipes over the public experiments and plots."""

from mark0_mesa.paper.figures import reproduce
from mark0_mesa.paper.validation import validate

__all__ = ["reproduce", "validate"]
