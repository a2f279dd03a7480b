"""Python code as an object of study: whose it is, and where its source is."""
