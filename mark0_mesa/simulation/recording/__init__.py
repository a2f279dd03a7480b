"""The table of series, and the DataCollector that records them."""
