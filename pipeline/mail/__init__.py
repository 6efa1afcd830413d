"""This package sends e-mail about breaches, refused files and failed runs."""
