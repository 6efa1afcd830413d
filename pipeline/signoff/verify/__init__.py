"""This package checks an issued report from the PDF alone."""
