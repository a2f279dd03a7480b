"""Moves a model's state into compiled code before each call, and back. It knows no economics.

record          the record `m` for one model, and the objects that a translation's guards find in it
slots           checks the guards, and copies the numbers
buffer_copies   copies the sequences
"""
