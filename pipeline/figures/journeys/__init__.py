"""This package goes from the journey log to each journey's delay class."""
