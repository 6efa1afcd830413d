"""This package packs the evidence that travels with a report, and unpacks it again."""
