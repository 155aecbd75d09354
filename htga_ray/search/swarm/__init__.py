"""Particle swarms, written against the interface for users' algorithms alone."""
