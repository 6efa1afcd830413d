"""This module decides whether text that is not UTF-8 may be taken for Windows-1252."""

import re

_LETTER = "À-ÏÑ-ÖØ-Üß-ïñ-öø-üŒœ"
_SIGN = "€£°§‘“”„«»…µ²³ªº±×½¼¾©®•¿¡"
# Other scripts read as cp1252 give runs of accented letters; other Latin pages give signs within words.
_NOT_WESTERN = re.compile(
    rf"[^\x00-\x7f{_LETTER}{_SIGN}’´–—·\xa0\xad]|[{_LETTER}]{{4}}|[a-zA-Z{_LETTER}][{_SIGN}][a-zA-Z{_LETTER}]"
    rf"|(?<![a-zA-Z{_LETTER}])(?![àéèåÀØ] )[{_LETTER}]+(?![a-zA-Z{_LETTER}])|[{_LETTER}][{_SIGN}]{{2}}"
    rf"|[a-z][³¿¾]|[£¼³](?=[a-z{_LETTER}])"
)
# In these zones Windows uses another Latin code page, whose text can look like good cp1252. The list decides
# how files are read, so a change to it is a change of the method.
_ZONES_WITH_OTHER_LATIN_PAGES = frozenset(
    {
        *("Asia/Baku", "Asia/Ho_Chi_Minh", "Europe/Belgrade", "Europe/Bratislava", "Europe/Bucharest"),
        *("Europe/Budapest", "Europe/Chisinau", "Europe/Istanbul", "Europe/Ljubljana", "Europe/Podgorica"),
        *("Europe/Prague", "Europe/Riga", "Europe/Sarajevo", "Europe/Tallinn", "Europe/Tirane"),
        *("Europe/Vilnius", "Europe/Warsaw", "Europe/Zagreb"),
    }
)


def looks_like_cp1252(raw: bytes, timezone: str | None) -> bool:
    """Return whether every byte beyond ASCII is plausible as Windows-1252, for a file from this zone."""
    if timezone in _ZONES_WITH_OTHER_LATIN_PAGES:
        return False
    for found in re.finditer(rb"[\x80-\xff]+", raw):
        around = raw[max(found.start() - 1, 0) : found.end() + 1]
        if _is_utf8(found[0]) or _NOT_WESTERN.search(around.decode("cp1252", "replace")):
            return False
    return True


def _is_utf8(run: bytes) -> bool:
    """Return whether these bytes are valid UTF-8. The file is then a mixture that no code page reads."""
    return "\ufffd" not in run.decode("utf-8", "replace")
