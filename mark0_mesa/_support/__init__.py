"""Checks, errors, files and other helpers. Nothing here knows the economy."""
