"""The flexible job shop: instances, schedules, bounds, verification and readers."""
