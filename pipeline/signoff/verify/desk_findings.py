"""What `verify` found, for the desk: its JSON, and in each language what the command prints beyond that."""

import json

from pipeline.report.notices import act_sentence
from pipeline.report.wording.catalogue import languages
from pipeline.report.wording.doubts import doubt_sentences
from pipeline.report.wording.language import Language
from pipeline.report.wording.term_lines import actual_text, agreed_text, lines_of
from pipeline.signoff.verify.previous import Since
from pipeline.signoff.verify.recomputed_outcome import RecomputedOutcome
from pipeline.signoff.verify.result import Verification


def findings(found: Verification) -> bytes:
    words = found.reckoning and {code: _words(found.reckoning, found.since, code) for code in languages()}
    return json.dumps(found.to_document() | {"words": words}, default=str).encode()


def _words(reckoning: RecomputedOutcome, since: Since | None, code: str) -> dict[str, object]:
    contract = reckoning.results.basis.agreement.contract
    language = Language(code, contract.zone, contract.calendar)
    return {
        "rows": [
            {
                "term": line.label,
                "group": language.say(f"group.{line.term.kind.table}"),
                "verdict": line.row.verdict,
                "actual": actual_text(line.row, language),
                "limit": agreed_text(line.row, line.row.limit, language),
            }
            for line in lines_of(reckoning.results, language)
        ],
        "names": reckoning.names,
        "doubts": doubt_sentences(reckoning.results, language),
        "notices": reckoning.notices.said(language),
        "idle_acts": [act_sentence(act, language) for act, _ in reckoning.idle_acts],
        "otherwise": reckoning.agreed.otherwise.said(language) if reckoning.agreed else (),
        "since": since
        and {
            "events": [
                language.say(f"changes.event.{each.kind}", entry=str(each.entry), subject=each.subject)
                for each in since.events
            ],
            "changes": [(c.name, c.before, c.after) for c in since.changes if not isinstance(c.after, list)],
            "notices": since.notices.said(language),
        },
    }
