"""This package holds the models of results.json. Their docstrings are the user's reference to it."""
