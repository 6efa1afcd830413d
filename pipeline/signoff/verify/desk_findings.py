"""This module writes what `verify` found as JSON for the desk, which shows it in the user's language."""

import json

from pipeline.messages import encode_message
from pipeline.report.changes import describe_event, list_changed_figures
from pipeline.report.objections import list_plain_contested
from pipeline.report.wording.demonstrations import list_plain_demonstrations
from pipeline.report.wording.doubts import write_doubts
from pipeline.report.wording.language import Language
from pipeline.report.wording.notices import write_act
from pipeline.report.wording.term_lines import format_actual, format_agreed, list_term_lines
from pipeline.report.wording.translations import list_languages
from pipeline.signoff.verify.previous import ChangesSincePrevious
from pipeline.signoff.verify.recomputed_outcome import RecomputedOutcome
from pipeline.signoff.verify.result import NOT_PROVED, Verification


def write_findings(verification: Verification) -> bytes:
    """Return the JSON of `verify --json` with two more keys.

    `messages` has the checks' messages, encoded for translation. `words` has the recomputed outcome in each
    language, since its sentences need the contract, which the desk does not have.
    """
    checks = {
        name: {
            "summary": encode_message(check.summary),
            "faults": [encode_message(each) for each in check.faults],
            "remarks": [encode_message(each) for each in check.remarks],
        }
        for name, check in verification.checks.items()
    }
    messages = {"checks": checks, "not_proved": [encode_message(each) for each in NOT_PROVED]}
    words = None
    if verification.recomputed:
        words = {
            code: _write_outcome(verification.recomputed, verification.since, code)
            for code in list_languages()
        }
    document = verification.to_document() | {"messages": messages, "words": words}
    return json.dumps(document, default=str).encode()


def _write_outcome(
    recomputed: RecomputedOutcome, since: ChangesSincePrevious | None, code: str
) -> dict[str, object]:
    contract = recomputed.results.inputs.agreement.contract
    language = Language(code, contract.zone, contract.calendar)
    return {
        "rows": [
            {
                "term": line.label,
                "group": language.say(line.term.kind.wording.group_heading),
                "verdict": line.row.verdict,
                "actual": format_actual(line.row, language),
                "limit": format_agreed(line.row, line.row.limit, language),
            }
            for line in list_term_lines(recomputed.results, language)
        ],
        "names": recomputed.party_names,
        "doubts": write_doubts(recomputed.results, language, at_desk=True),
        "contested": [language.say(each) for each in list_plain_contested(recomputed.results)],
        "demonstrations": [
            language.say(each) for each in list_plain_demonstrations(recomputed.results.demonstrations)
        ],
        "exhibit_subjects": [language.say(exhibit.subject) for exhibit in recomputed.exhibits],
        "notices": recomputed.notices.write_sentences(language),
        "no_notice": language.say(recomputed.explain_no_notice()),
        "new_rulings": recomputed.write_new_rulings(language),
        "idle_acts": [write_act(act, language) for act, _ in recomputed.other_acts],
        "otherwise": recomputed.agreed.notices_otherwise.write_sentences(language)
        if recomputed.agreed
        else (),
        "since": since and _write_changes(since, language),
    }


def _write_changes(since: ChangesSincePrevious, language: Language) -> dict[str, object]:
    changes = list_changed_figures(since.results_before, since.notices.results, language)
    return {
        "events": [language.say(describe_event(event)) for event in since.events],
        "changes": [(change.key, change.before, change.after) for change in changes],
        "details_differ": bool(since.changes),
        "notices": since.notices.write_sentences(language),
    }
