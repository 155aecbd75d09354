"""Flexible job shop scheduling with hybrid Taguchi-genetic islands."""
