"""The front door for Python, and what the commands call."""
