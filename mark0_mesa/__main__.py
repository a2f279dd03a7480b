"""`python -m mark0_mesa` is `mark0`."""

from mark0_mesa.cli import main

if __name__ == "__main__":
    main()
