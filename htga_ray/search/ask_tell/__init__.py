"""Algorithms in plain Python, which propose chromosomes and are told their costs."""
