"""This module signs with a key on a smart card or a hardware security module, through its PKCS #11 driver.

It needs the extra `pkcs11`. The private key never leaves the device.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from asn1crypto.x509 import Certificate
from pyhanko.sign.signers import Signer

from pipeline.messages import Message
from pipeline.refusal import Refusal
from pipeline.signoff.sign.keys import is_for_signing, require_fit_for_signing

try:
    import pkcs11
    from pkcs11 import Attribute, ObjectClass, TokenFlag
    from pyhanko.sign.pkcs11 import PKCS11Signer
except ImportError:
    raise Refusal(
        Message("--pkcs11 needs an optional package. In railattest's folder, run: pip install '.[pkcs11]'")
    ) from None


@dataclass(frozen=True, repr=False)
class CardKey:
    """This is a signing key on a device. It can sign only while its session is open."""

    session: pkcs11.Session
    key_id: bytes
    certificate: Certificate
    chain: tuple[Certificate, ...]
    # A key for qualified signatures asks for the PIN again at each use.
    pin_for_each_use: str | None

    def make_signer(self) -> Signer:
        return PKCS11Signer(
            self.session,
            signing_cert=self.certificate,
            key_id=self.key_id,
            # Many devices cannot hash for ECDSA themselves.
            use_raw_mechanism=self.certificate.public_key.algorithm == "ec",
            base_sign_kwargs={"pin": self.pin_for_each_use} if self.pin_for_each_use else None,
        )


@contextmanager
def open_card_key(
    driver: Path, token_label: str | None, key_label: str | None, ask_for_pin: Callable[[str], str]
) -> Iterator[CardKey]:
    """Log in to the device, and yield its signing key. A label is needed only where there is a choice.

    `ask_for_pin` is given the token's label. The PIN is tried once, since a few wrong tries lock a card.
    """
    try:
        token = _choose_token(driver, token_label)
        pin = ask_for_pin(token.label)
        if not pin:
            raise Refusal(Message("The PIN is empty, and was not tried. Nothing was signed."))
        with token.open(user_pin=pin) as session:
            yield _choose_key(session, token.label, key_label, pin)
    except (pkcs11.PinIncorrect, pkcs11.PinInvalid, pkcs11.PinLenRange):
        raise Refusal(
            Message("The PIN is wrong. Nothing was signed. Check it first: a few wrong tries lock a card.")
        ) from None
    except (pkcs11.PinLocked, pkcs11.PinExpired):
        raise Refusal(
            Message("The PIN is locked or has expired. Set a new one with the card's own program.")
        ) from None
    except pkcs11.PKCS11Error as error:
        raise Refusal(
            Message(
                "The driver {driver} failed ({error}). Check that it is the device's PKCS #11 "
                "library, and that "
                "the device is connected.",
                driver=driver,
                error=str(error) or type(error).__name__,
            )
        ) from None


def _choose_token(driver: Path, label: str | None) -> pkcs11.Token:
    tokens = [
        each for each in pkcs11.lib(str(driver)).get_tokens() if each.flags & TokenFlag.TOKEN_INITIALIZED
    ]
    if not tokens:
        raise Refusal(
            Message("The driver {driver} finds no card. Insert it, and run the command again.", driver=driver)
        )
    matching = [each for each in tokens if label in (None, each.label)]
    if len(matching) != 1:
        raise Refusal(
            Message(
                "Name one token with --token. The driver finds: {labels}.",
                labels=", ".join(sorted(repr(each.label) for each in tokens)),
            )
        )
    token: pkcs11.Token = matching[0]
    return token


def _choose_key(session: pkcs11.Session, token_label: str, label: str | None, pin: str) -> CardKey:
    """Return the private key that has a certificate for signing. The two share an id on the device."""
    stored_certificates = [
        (each[Attribute.ID], Certificate.load(each[Attribute.VALUE]))
        for each in _find_objects(session, ObjectClass.CERTIFICATE)
    ]
    usable = [
        (private, certificate)
        for private in _find_objects(session, ObjectClass.PRIVATE_KEY)
        for key_id, certificate in stored_certificates
        if key_id == private[Attribute.ID] and private[Attribute.SIGN] and is_for_signing(certificate)
    ]
    if not usable:
        raise Refusal(
            Message(
                "The token {token!r} holds no key with a certificate for signing. Ask whoever issued it.",
                token=token_label,
            )
        )
    matching = [pair for pair in usable if label in (None, pair[0].label)]
    if len({private[Attribute.ID] for private, _ in matching}) != 1:
        labels = ", ".join(sorted({repr(private.label) for private, _ in usable}))
        raise Refusal(
            Message(
                "Name one key with --key-label. The token {token!r} holds: {labels}.",
                token=token_label,
                labels=labels,
            )
        )
    # A renewed certificate may lie beside the old one.
    private, certificate = max(matching, key=lambda pair: pair[1].not_valid_after)
    require_fit_for_signing(certificate, token_label)
    chain = tuple(each for _, each in stored_certificates if each.ca)
    return CardKey(
        session, private[Attribute.ID], certificate, chain, pin if _asks_each_time(private) else None
    )


def _find_objects(session: pkcs11.Session, kind: ObjectClass) -> list[Any]:
    return list(session.get_objects({Attribute.CLASS: kind}))


def _asks_each_time(private: Any) -> bool:
    try:
        return bool(private[Attribute.ALWAYS_AUTHENTICATE])
    except pkcs11.AttributeTypeInvalid:  # Older drivers do not know the attribute.
        return False
