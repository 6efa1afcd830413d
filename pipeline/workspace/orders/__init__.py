"""This package holds the orders that people give at the desk, and carries them out."""
