"""What a planner asks of a plan: why orders are late, the load, who does what, and what changed."""
