"""This package compares one's own records with those of a report, under the report's terms."""
