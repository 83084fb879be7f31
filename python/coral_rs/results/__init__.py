"""From the sums of a run to indices with their errors, and to disk and back."""
