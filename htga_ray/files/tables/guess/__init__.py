"""Completes a mapping from the names and the values, or raises an `AmbiguityError`."""
