"""The flexible job shop: instances, schedules, bounds and verification."""
