"""What `mark0 serve` hands to Solara, which imports this once its server exists."""

from functools import partial

from mark0_mesa.app import Layout, Page, guard, lecturer, page

__all__ = ["Layout", "Page"]

guard.install()
if gradebook := page.SERVED[0].gradebook:
    guard.add_route(lecturer.ROUTE, partial(lecturer.answer, gradebook))
