"""Page one as the reports of method 2 have it.

The words are in `sentences.toml`. The parts that later forms share are in `pipeline.report.page_one.sealed`.
"""

from pipeline.legacy.verdict_form_2.layout import lay_out_form_2

__all__ = ["lay_out_form_2"]
