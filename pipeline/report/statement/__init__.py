"""This package holds the account of a contract, and writes it as a PDF or as a workbook."""
