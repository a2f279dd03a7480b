"""The files that describe a run or a sweep, and the table of a sweep's results."""
