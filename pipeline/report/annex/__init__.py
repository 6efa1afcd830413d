"""This package writes annex.xlsx: the rows behind the figures, and a summary that recomputes them."""

from pipeline.report.annex.workbook import write_annex

__all__ = ["write_annex"]
