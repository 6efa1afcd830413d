"""This package freezes a period's figures as its next revision."""
