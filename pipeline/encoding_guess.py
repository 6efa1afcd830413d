"""Whether text that is not UTF-8 may be taken for Windows-1252."""

import re

_LETTER = "À-ÏÑ-ÖØ-Üß-ïñ-öø-üŒœ"
_SIGN = "€£°§‘“”„«»…µ²³ªº±×½¼¾©®•¿¡"
# Other scripts read as cp1252 give runs of accented letters; other Latin pages give signs within words.
_NOT_WESTERN = re.compile(
    rf"[^\x00-\x7f{_LETTER}{_SIGN}’´–—·\xa0\xad]|[{_LETTER}]{{4}}|[a-zA-Z{_LETTER}][{_SIGN}][a-zA-Z{_LETTER}]"
    rf"|(?<![a-zA-Z{_LETTER}])(?![àéèåÀØ] )[{_LETTER}]+(?![a-zA-Z{_LETTER}])|[{_LETTER}][{_SIGN}]{{2}}"
    rf"|[a-z][³¿¾]|[£¼³](?=[a-z{_LETTER}])"
)
# Here Windows uses another Latin code page, whose text can look like good cp1252.
_OTHER_LATIN_PAGES = frozenset(re.findall(r"\w+", "AL AZ BA CZ EE HR HU LT LV MD ME PL RO RS SI SK TR VN"))


def is_western(raw: bytes, timezone: str | None) -> bool:
    from babel.core import get_global

    if get_global("zone_territories").get(timezone or "") in _OTHER_LATIN_PAGES:
        return False
    for found in re.finditer(rb"[\x80-\xff]+", raw):
        around = raw[max(found.start() - 1, 0) : found.end() + 1]
        if _is_utf8(found[0]) or _NOT_WESTERN.search(around.decode("cp1252", "replace")):
            return False
    return True


def _is_utf8(run: bytes) -> bool:
    """One good UTF-8 letter shows a file to be a mixture, which no code page reads rightly."""
    return "\ufffd" not in run.decode("utf-8", "replace")
