"""Signed availability and reliability reports for railway contracts."""

__version__ = "0.3.0"
