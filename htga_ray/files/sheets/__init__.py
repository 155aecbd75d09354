"""Files as rows of text, before any cell has a meaning."""
