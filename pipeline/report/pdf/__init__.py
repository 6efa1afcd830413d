"""This package typesets a report as a PDF."""
