"""The parties' comments, by the terms that they name."""

import re
from collections.abc import Iterator

from pipeline.report.contents import ReportContents
from pipeline.report.wording.term_lines import TermLine


def comments_on(line: TermLine, contents: ReportContents) -> Iterator[tuple[str, str]]:
    """The party and each paragraph that has the term's name as a whole word, or its clause."""
    name, clause = re.escape(line.term.name), line.figures.clause
    # A bare number would be found in any sentence with a figure in it.
    names = [name if re.search(r"[^\W\d]", line.term.name) else rf"(?:class|\w*klasse)\s+{name}"]
    names += [rf"(?:clause|klausel|§)\s*{re.escape(clause)}"] if clause else []
    named = re.compile(rf"(?<!\w)(?:{'|'.join(names)})(?![.,]?\d|\w)", re.IGNORECASE)
    for comment in contents.comments:
        for paragraph in re.split(r"\n\s*\n", comment.text):
            if named.search(paragraph):
                yield comment.party, paragraph.strip()
