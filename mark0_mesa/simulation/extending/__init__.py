"""Classes of one's own: what they declare, how they are checked, and which code is the user's."""
