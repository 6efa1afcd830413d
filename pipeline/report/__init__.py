"""Results to a PDF and a workbook."""
