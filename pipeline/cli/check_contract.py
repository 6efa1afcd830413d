"""The contract as `check` reads it back."""

from collections.abc import Mapping

from pipeline.cli.check_text import print_facts, say
from pipeline.contract import Agreement

_CLAUSES = ("exclusion", "damages", "safety")


def print_contract(agreement: Agreement) -> None:
    contract = agreement.contract
    facts = {
        "parties": f"{contract.parties.operator} (operator), {contract.parties.contractor} (contractor)",
        "starts": f"{contract.starts}, in {contract.timezone}",
        "delay classes": ", ".join(
            f"{name} from {least} s" for name, least in contract.delay_classes.items()
        ),
        "failure classes": ", ".join(
            f"{name}: {least} or worse" for name, least in contract.failure_classes.items()
        ),
        "cause codes": f"{len(agreement.causes):,} in {contract.cause_codes}",
        "contractor's": ", ".join(contract.rules.contractor_causes),
        "no cause": contract.rules.unattributed,
        "no arrival": contract.rules.unrecorded,
    }
    say(f"contract {contract.id}: {contract.title}")
    print_facts(facts)
    stated = contract.model_dump(mode="json", by_alias=True, exclude_defaults=True)
    for table in (*contract.term_tables, *_CLAUSES):
        if isinstance(clauses := stated.get(table, []), dict):
            say(f"  [{table}] {_keys(clauses)}")
        else:
            say(*(f"  [[{table}]] {_keys(clause)}" for clause in clauses))


def _keys(table: Mapping[str, object]) -> str:
    return ", ".join(f"{key} = {_value(value)}" for key, value in table.items())


def _value(value: object) -> str:
    if isinstance(value, dict):
        return f"{{ {_keys(value)} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(_value, value))}]"
    return str(value).lower() if isinstance(value, bool) else str(value)
