"""This package turns a period's results into a PDF report and its annex, which is a workbook."""
