"""This module asks for a key's passphrase or a smart card's PIN."""

import getpass
import os
import sys
from pathlib import Path

from pipeline.messages import Message
from pipeline.refusal import Refusal

PASSPHRASE_VARIABLE = "RAILATTEST_PASSPHRASE"
# The PIN has a variable of its own, so that a passphrase is never tried on a card, which that could lock.
PIN_VARIABLE = "RAILATTEST_PIN"


def ask_for_passphrase(key_file: Path) -> str:
    no_terminal = Message(
        "The passphrase cannot be asked for, because there is no terminal. Set {variable}.",
        variable=PASSPHRASE_VARIABLE,
    )
    return _ask_for_secret(PASSPHRASE_VARIABLE, f"Passphrase for {key_file}: ", no_terminal)


def ask_for_pin(token_label: str) -> str:
    no_terminal = Message(
        "The PIN cannot be asked for, because there is no terminal. Set {variable}.", variable=PIN_VARIABLE
    )
    return _ask_for_secret(PIN_VARIABLE, f"PIN for {token_label!r}: ", no_terminal)


def _ask_for_secret(variable: str, prompt: str, no_terminal: Message) -> str:
    """Return the variable's value, or else ask for it. An option would show in the list of processes."""
    if variable in os.environ:
        return os.environ[variable]
    if not sys.stdin.isatty():
        raise Refusal(no_terminal)
    return getpass.getpass(prompt)
