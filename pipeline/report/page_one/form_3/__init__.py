"""Page one as the reports of method 3 have it: binding statements, and below them explanations.

`verify` recomputes each binding statement and demands the same letters. It compares the explanations only
with the copy in the report's evidence, so any release may reword them.

To add a binding statement, put its sentence into `sentences.toml` and yield it in `statements.py`. A new kind
of term needs only its unit in `sentences.toml`: under `share` if its figure is in per cent, and else under
`unit`. Once method 3 is released, nothing here may change what an issued report's page one says.
"""

from pipeline.report.page_one.form_3.layout import lay_out_form_3, list_explanations_left_out

__all__ = ["lay_out_form_3", "list_explanations_left_out"]
