"""From the journey log to each journey's delay class."""
