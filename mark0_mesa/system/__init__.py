"""The computer: its memory and cores, its files, and Ctrl-C."""
