"""Proposes a `[[source]]` for a file from its names and its values, and tries it. Nothing here prints.

    proposal = propose(path, "journeys", setting_of(agreement), name="log.csv")
    for question in proposal.questions:          # each with `name`, `text` and `options`
        ...                                      # each option with `name`, `meaning` and `trial.summary`
    proposal = propose(path, "journeys", setting, name="log.csv", answers={question.name: option.name})
    if proposal.is_complete:                     # no question is open, and the file reads
        save(proposal.text, "log.csv", workspace.sources_file)

An answer may bring up or settle other questions, so call `propose` again with all answers so far.
`proposal.text` is TOML. While a question is open, it has the options as comments and refuses the file, and
`proposal.trial` is that of each first option. `propose` raises `FileRefused` for a file that is no table,
and `Refusal` for an answer that is not offered.
"""

from pipeline.intake.proposal.draft import Setting
from pipeline.intake.proposal.proposer import Option, Proposal, Proposer, Question, propose, setting_of
from pipeline.intake.proposal.trial import Trial
from pipeline.intake.proposal.writing import save

__all__ = ["Option", "Proposal", "Proposer", "Question", "Setting", "Trial", "propose", "save", "setting_of"]
