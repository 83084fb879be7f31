"""One module for each format that gives a case."""
