"""Experiments on the model: numbers in, tables out."""
