"""From a case and options to batches of samples, and from batches to a result."""
