"""The paper's ten figures and its claims, as recipes over the public experiments and plots.

To add a figure, write a function from a `Study` to a `PaperFigure`, as in `main_text.py`, and list
it in `papers.py`. If it gets its runs from `study.sweep`, it will resume and use every core.
"""

from mark0_mesa.paper.papers import reproduce, validate

__all__ = ["reproduce", "validate"]
