"""Statistics and reports over many runs."""
