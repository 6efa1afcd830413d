"""This package reads the text of cells as numbers, dates, times and the other types of field."""
