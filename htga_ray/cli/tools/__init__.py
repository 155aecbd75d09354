"""Commands that work on instances and schedules, and need neither Ray nor MLflow."""
