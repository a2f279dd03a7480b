"""Defaults that `mark0 --help` shows, and so must be read without loading the page."""

SEATS = 32  # the most visitors that the page serves at once
