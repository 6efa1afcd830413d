"""The sentences on notices and new rulings, for the terminal and the desk. Page one has its own."""

from collections.abc import Iterator, Sequence

from pipeline.figures.results.period import Results
from pipeline.messages import Message, join_messages
from pipeline.report.notices import NewRulings, Notice, OneSidedAct, Outcome
from pipeline.report.page_one.form import WORST_FIRST
from pipeline.report.wording.labels import VERDICTS
from pipeline.report.wording.language import Language
from pipeline.report.wording.term_lines import write_term_label
from pipeline.report.wording.user_text import shorten

_MOST_NAMES = 3
_ACTS = {
    "corrections": (
        Message.plural(
            "{count} record was replaced by the issuer, logged in as {by} ({subjects}).",
            "{count} records were replaced by the issuer, logged in as {by} ({subjects}).",
        )
    ),
    "additions": (
        Message.plural(
            "{count} late or further record was added by the issuer, logged in as {by} ({subjects}).",
            "{count} late or further records were added by the issuer, logged in as {by} ({subjects}).",
        )
    ),
    "withdrawals": (
        Message.plural(
            "{count} record was withdrawn by the issuer, logged in as {by} ({subjects}).",
            "{count} records were withdrawn by the issuer, logged in as {by} ({subjects}).",
        )
    ),
    "rereadings": (
        Message.plural(
            "{count} record is read differently since the issuer, logged in as {by}, changed how files "
            "are read ({subjects}).",
            "{count} records are read differently since the issuer, logged in as {by}, changed how files "
            "are read ({subjects}).",
        )
    ),
    "rulings": (
        Message.plural(
            "{count} ruling is by {by}, whom the parties have not agreed on as a decider.",
            "{count} rulings are by {by}, whom the parties have not agreed on as a decider.",
        )
    ),
    "confirmations": (
        Message.plural(
            "{count} doubtful record was confirmed by {by} alone ({subjects}).",
            "{count} doubtful records were confirmed by {by} alone ({subjects}).",
        )
    ),
    "revocations": (
        Message.plural(
            "The agreed confirmation of {count} doubtful record was revoked by {by} alone ({subjects}).",
            "The agreed confirmation of {count} doubtful records was revoked by {by} alone ({subjects}).",
        )
    ),
    "confirmations_and_revocations": Message(
        "Confirmations of {count} doubtful records were made or revoked by {by} alone ({subjects})."
    ),
    "terms": (
        Message.plural(
            "One agreed value was changed by the issuer, logged in as {by}, and the change is not "
            "yet signed by both parties: {subjects}.",
            "{count} agreed values were changed by the issuer, logged in as {by}, and the changes "
            "are not yet signed by both parties: {subjects}.",
        )
    ),
}
_KEPT_OUT = Message.plural(
    "One of these files is kept out of the evidence, so nobody else can check what it would change.",
    "{count} of these files are kept out of the evidence, so nobody else can check what they would change.",
)


def write_new_rulings(rulings: NewRulings, results: Results, language: Language) -> list[str]:
    """Return a sentence on the new rulings of each decider, and one on what they moved."""
    count_of = Message("Rulings delivered in the name of {name}: {count}. Compare them with its minutes.")
    sentences = [count_of.with_values(name=name, count=count) for name, count in rulings.counts.items()]
    outcome = Outcome.from_terms(results.terms, results.money)
    if rulings.without.is_same_as(outcome):
        sentences.append(Message("The deciders' rulings changed no verdict and no amount."))
    else:
        differences = join_messages(
            "; ", list(_list_differences(rulings.without, outcome, results, language))
        )
        sentences.append(
            Message("Without the deciders' rulings, the result would be: {outcome}.", outcome=differences)
        )
    return [language.say(sentence) for sentence in sentences]


def write_notices(notices: Sequence[Notice], results: Results, language: Language) -> list[str]:
    """Return one point for each notice, and one more for what the acts do together."""
    outcome, say = Outcome.from_terms(results.terms, results.money), language.say

    def describe(other: Outcome) -> str:
        return "; ".join(map(say, _list_differences(other, outcome, results, language)))

    points = []
    for notice in notices:
        sentences = [write_act(notice.act, language)]
        if notice.act.kept_out:
            sentences.append(say(_KEPT_OUT, count=notice.act.kept_out))
        if notice.without is None:
            sentences.append(say(Message("The {calendar.period} cannot be judged without this change.")))
        elif not notice.without.is_same_as(outcome):
            sentences.append(
                say(
                    Message(
                        "Without this change, the result would be: {outcome}.",
                        outcome=describe(notice.without),
                    )
                )
            )
        points.append(" ".join(sentences))
    if without_all := next((notice.without_all for notice in notices if notice.without_all), None):
        points.append(
            say(
                Message(
                    "Without any of the one-sided changes, the result would be: {outcome}.",
                    outcome=describe(without_all),
                )
            )
        )
    return points


def write_act(act: OneSidedAct, language: Language) -> str:
    by, subjects = (
        language.format_list([shorten(name, 60) for name in names], _MOST_NAMES)
        for names in (act.by, act.subjects)
    )
    return language.say(_ACTS[act.sentence_name], count=act.count, by=by, subjects=subjects)


def _list_differences(
    other: Outcome, outcome: Outcome, results: Results, language: Language
) -> Iterator[Message]:
    changed, contract = other.find_differing_verdicts(outcome), results.inputs.timeline.contract
    if not changed:
        yield (Message("the same verdicts"))
    for verdict in sorted(set(changed.values()), key=WORST_FIRST.index):
        terms = [term for term, other_verdict in changed.items() if other_verdict == verdict]
        labels = [shorten(write_term_label(table, name, contract, language), 40) for table, name in terms]
        yield (
            Message(
                "“{verdict}” for {terms}",
                verdict=VERDICTS[verdict],
                terms=language.format_list(labels, _MOST_NAMES),
            )
        )
    for name, defects in other.find_differing_defects(outcome).items():
        items = language.format_list([shorten(item, 30) for item, _ in defects], _MOST_NAMES)
        label = shorten(write_term_label("fleet_defects", name, contract, language), 40)
        yield Message("a fleet defect in {items} under {term}", term=label, items=items)
    for name, (run, period) in other.find_differing_runs(outcome).items():
        if period:
            yield Message(
                "the demonstration “{name}” passed in {passed_in}", name=shorten(name, 40), passed_in=period
            )
        else:
            yield Message("the demonstration “{name}” at {run} in a row", name=shorten(name, 40), run=run)
    amount = language.format_money(abs(other.due), other.currency or "")
    if other.debtor == "contractor":
        yield (Message("{amount} owed by the contractor", amount=amount))
    elif other.debtor == "operator":
        yield (Message("{amount} owed by the operator", amount=amount))
    elif other.currency or outcome.currency:
        yield (Message("nothing owed"))
