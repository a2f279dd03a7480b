"""`solara run server.py` opens the browser laboratory, as `mark0 serve` does."""

from mark0_mesa.app import Layout, Page

__all__ = ["Layout", "Page"]
