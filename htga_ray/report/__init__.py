"""Charts and statistics."""
