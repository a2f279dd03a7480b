"""User-defined classes: what they declare, and how they are checked."""
