"""This package proposes a `[[source]]` for a file from its names and values, and tries it.

Nothing here prints. The command line and the desk both use it like this:

    context = ProposalContext.from_agreement(agreement)
    proposer = Proposer(path, "journeys", context, "log.csv")
    proposal = proposer.propose({})
    for question in proposal.questions:          # each has `name`, `text` and `options`
        ...                                      # each option has `name`, `meaning` and `trial.summary`
    proposal = proposer.propose({question.name: option.name})
    if proposal.is_complete:                     # no question is open, and the file reads
        save_source(proposal.text, "log.csv", workspace.sources_file, earlier=None)

An answer may bring up or settle other questions, so call `propose` again with all answers so far.
"""

from pipeline.intake.proposal.draft import ProposalContext
from pipeline.intake.proposal.proposer import Option, Proposal, Proposer, Question
from pipeline.intake.proposal.source_text import save_source
from pipeline.intake.proposal.trial import Trial

__all__ = ["Option", "Proposal", "ProposalContext", "Proposer", "Question", "Trial", "save_source"]
