"""`python run.py` is `mark0 run`. Try `python run.py --help`."""

import sys

from mark0_mesa.cli import main

if __name__ == "__main__":
    main(["run", *sys.argv[1:]])
