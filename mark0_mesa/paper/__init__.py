"""The paper's ten figures and its claims, as recipes over the public experiments and plots."""

from mark0_mesa.paper.papers import reproduce, validate

__all__ = ["reproduce", "validate"]
