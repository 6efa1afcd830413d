"""From the journey log to availability per failure class."""
