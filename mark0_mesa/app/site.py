"""What `mark0 serve` hands to Solara, which imports this once its server exists."""

from mark0_mesa.app import Layout, Page, guard

__all__ = ["Layout", "Page"]

guard.install()
