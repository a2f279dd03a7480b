"""Scripts that make the docs' figures and tables from US data.

Run one from the top of the repository, as `python -m studies.NAME FOLDER`. The folder holds
UNRATE.csv, CPIAUCSL.csv and FEDFUNDS.csv, as downloaded from FRED.
"""
