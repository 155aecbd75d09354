"""Proofs that a shop has no valid schedule, which name a few rules that clash."""
