"""Populations whose individuals are improved by either engine."""
