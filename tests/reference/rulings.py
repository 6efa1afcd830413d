"""Rulings and objections, by going through them one at a time in the order of their moments."""

MATTERS = ("cause_code", "relevant", "delay_seconds")


def subject_of(ruling):
    return ruling["failure_id"] or (ruling["service_date"], ruling["journey_id"])


def is_by_decider(rules, ruling):
    return "deciders" not in rules or ruling["decided_by"] in map(str.lower, rules["deciders"])


def decide(rulings):
    """The value in force for each matter and subject. `rulings` are in the order of delivery."""
    in_force = {}
    for ruling in sorted(rulings, key=lambda ruling: ruling["decided_at"]):
        kept = in_force.setdefault(subject_of(ruling), [])
        if ruling["revokes"] == "yes":
            kept[:] = [each for each in kept if each["decided_at"] == ruling["decided_at"]]
        kept.append(ruling)
    return {
        matter: {
            subject: each[matter]
            for subject, kept in in_force.items()
            for each in kept
            if each[matter] is not None
        }
        for matter in MATTERS
    }


def open_matters(rules, rulings, objection):
    """The matters on which an objection still waits for a decider."""
    others = [each for each in rulings if subject_of(each) == subject_of(objection)]
    earlier = [each for each in others if each["decided_at"] < objection["decided_at"]]
    answers = [each for each in others if each not in earlier and is_by_decider(rules, each)]
    for matter in MATTERS:
        revokes = objection["revokes"] == "yes" and any(each[matter] is not None for each in earlier)
        answered = any(each[matter] is not None or each["revokes"] == "yes" for each in answers)
        if (objection[matter] is not None or revokes) and not answered:
            yield matter


def uphold(rules, rulings, subjects):
    """The contested ones among these subjects, and the rulings that would hold if their objections did."""
    contested, upheld = set(), []
    for ruling in rulings:
        if is_by_decider(rules, ruling):
            upheld.append(ruling)
        elif subject_of(ruling) in subjects and (matters := list(open_matters(rules, rulings, ruling))):
            contested.add(subject_of(ruling))
            upheld.append(
                type(ruling)(ruling | {matter: None for matter in MATTERS if matter not in matters})
            )
    return contested, upheld
