"""This module holds the first two checks of `verify`: Signatures and Trust."""

from collections.abc import Iterator, Sequence

from pipeline.contract import Contract
from pipeline.messages import Message
from pipeline.signoff import PARTIES, PARTY_WORDS
from pipeline.signoff.verify.chronology import DatedStep, find_steps_back_in_time, list_signing_steps
from pipeline.signoff.verify.result import VerificationCheck
from pipeline.signoff.verify.revocation import Revocation
from pipeline.signoff.verify.signatures import Signature
from pipeline.signoff.verify.trust import Trust, find_forbidden_signers, warn_of_wrong_roles


def check_signatures(
    signatures: Sequence[Signature], issuers_steps: Sequence[DatedStep]
) -> VerificationCheck:
    """Check that both signatures are there and intact, and are dated after the issuer's last step."""
    faults = tuple(
        Message("The {party}'s signature: {fault}.", party=PARTY_WORDS[signature.party], fault=fault)
        for signature in signatures
        for fault in signature.faults
    )
    if faults:
        return VerificationCheck("failed", Message("The PDF is not as it was signed."), faults)
    if issuers_steps:
        faults = tuple(find_steps_back_in_time([issuers_steps[-1], *list_signing_steps(signatures)]))
    if faults:
        return VerificationCheck(
            "failed", Message("The report was not issued and signed in that order."), faults
        )
    if not signatures:
        return VerificationCheck("pending", Message("Neither party has signed."))
    remarks: tuple[Message, ...] = ()
    if signatures[0].is_on_rewritten_file:
        remarks = (
            Message(
                "A program rewrote the file before the first signature. The other checks cover what it now "
                "holds, but the issuer's workspace will not take it back."
            ),
        )
    if len(signatures) < len(PARTIES):
        summary = Message(
            "Only the {party} has signed. That signature is intact.", party=PARTY_WORDS[signatures[0].party]
        )
        return VerificationCheck("pending", summary, remarks=remarks)
    summary = Message("Both are intact, and nothing but signatures and time-stamps followed the first.")
    return VerificationCheck("passed", summary, remarks=remarks)


def check_trust(
    signatures: Sequence[Signature], contract: Contract | None, trust: Trust
) -> VerificationCheck:
    """Check that each key may sign for its party, and that the verifier's certificates vouch for it."""
    signers = {each.party: each.certificate for each in signatures}
    faults = (
        *find_forbidden_signers(signers, contract),
        *trust.find_swapped_signers(signers),
        *find_revoked_signers(signatures),
    )
    if faults:
        return VerificationCheck("failed", Message("A key that is not permitted was used to sign."), faults)
    if any(each.faults and not each.trusted for each in signatures):
        return VerificationCheck("not_checked", Message("This check needs intact signatures."))
    remarks = warn_of_weak_algorithms(signatures)
    remarks += [remark for signature in signatures for remark in _remark_on_revocations(signature)]
    if contract:
        remarks += warn_of_wrong_roles(signers, contract)
    if summary := _say_what_is_pending(signatures):
        return VerificationCheck("pending", summary, remarks=tuple(remarks))
    contract_names_keys = contract and (contract.certificates.operator or contract.certificates.contractor)
    if not any(trust.by_party.values()) and not contract_names_keys:
        remarks.append(
            Message(
                "Nothing says which certificate is whose. To rule out swapped roles, give --trust "
                "operator=FILE.",
                at_desk=Message(
                    "Nothing says which certificate is whose. To rule out swapped roles, add each "
                    "party's certificate in its own field."
                ),
            )
        )
    summary = Message(
        "Certificates given with --trust vouch for both signers.",
        at_desk=Message("The certificates that you added vouch for both signers."),
    )
    return VerificationCheck("passed", summary, remarks=tuple(remarks))


def find_revoked_signers(signatures: Sequence[Signature], *, need_proof: bool = True) -> Iterator[Message]:
    """Yield a fault for each certificate that the PDF shows to have been revoked before it signed."""
    for signature in signatures:
        for revocation in signature.revocations:
            if revocation.precedes(signature.signed_at) and (revocation.proved or not need_proof):
                yield Message(
                    'The certificate of "{holder}" was revoked at {time}, before the {party} signed.',
                    **_describe_revocation(revocation, signature),
                )


def _say_what_is_pending(signatures: Sequence[Signature]) -> Message | None:
    untrusted = [PARTY_WORDS[each.party] for each in signatures if not each.trusted]
    if len(untrusted) == len(PARTIES):
        return Message(
            "No certificate given with --trust vouches for the {first} or the {second} at the time "
            "of signing.",
            first=untrusted[0],
            second=untrusted[1],
            at_desk=Message(
                "No certificate that you added vouches for the {first} or the {second} at the "
                "time of signing."
            ),
        )
    if untrusted:
        return Message(
            "No certificate given with --trust vouches for the {party} at the time of signing.",
            party=untrusted[0],
            at_desk=Message("No certificate that you added vouches for the {party} at the time of signing."),
        )
    if not signatures:
        return Message("Nobody has signed yet.")
    if len(signatures) < len(PARTIES):
        return Message("The signature so far is trusted. The other party has not signed yet.")
    return None


def warn_of_weak_algorithms(signatures: Sequence[Signature]) -> list[Message]:
    return [
        Message(
            "The {party}'s signature uses an algorithm or a key size that is not trusted, such as SHA-1 or "
            "RSA with under 2,048 bits. No certificate can vouch for it.",
            party=PARTY_WORDS[signature.party],
        )
        for signature in signatures
        if signature.has_weak_algorithm
    ]


def _remark_on_revocations(signature: Signature) -> Iterator[Message]:
    has_trusted_time = signature.time_stamp is not None and signature.time_stamp.trusted
    for revocation in signature.revocations:
        values = _describe_revocation(revocation, signature)
        if not revocation.proved:
            yield Message(
                'The PDF says that the certificate of "{holder}" was revoked at {time}, but nothing shows '
                "that its authority said so. Give that authority's certificate with --trust, or ask it.",
                **values,
                at_desk=Message(
                    'The PDF says that the certificate of "{holder}" was revoked at {time}, but '
                    "nothing shows that its authority said so. Add that authority's certificate, or "
                    "ask it."
                ),
            )
        elif not has_trusted_time:
            yield Message(
                'The certificate of "{holder}" was revoked at {time}. The {party}\'s signature is dated '
                "earlier, but no trusted time-stamp vouches for that.",
                **values,
            )


def _describe_revocation(revocation: Revocation, signature: Signature) -> dict[str, object]:
    time = f"{revocation.time:%Y-%m-%d %H:%M} UTC"
    return {"holder": revocation.holder, "time": time, "party": PARTY_WORDS[signature.party]}
