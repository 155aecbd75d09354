"""Turns cells into a shop, just as a mapping says."""
