"""A user's three steps: design, schedule, analyze."""
