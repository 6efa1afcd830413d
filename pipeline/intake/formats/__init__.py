"""This package reads each file format into a grid of text."""
