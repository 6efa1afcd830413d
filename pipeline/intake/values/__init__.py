"""Text to a type."""
