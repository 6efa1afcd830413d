"""The translations of our messages. Each language but English is one gettext file in templates/languages."""

from functools import cache
from gettext import GNUTranslations, NullTranslations
from io import BytesIO

from babel.messages.mofile import write_mo
from babel.messages.pofile import read_po

from pipeline.messages import Message, join_messages
from pipeline.refusal import Refusal
from pipeline.resources import locate_shipped

_FOLDER = locate_shipped("templates") / "languages"
_ENGLISH = "en"
_ENGLISH_LOCALE = "en_GB"


def list_languages() -> list[str]:
    return sorted([_ENGLISH, *(path.stem for path in _FOLDER.glob("*.po"))])


def check_language(code: str) -> None:
    """Refuse a language that has no translations."""
    if code not in list_languages():
        raise Refusal(
            Message(
                'contract.toml, report.language: "{code}" has no catalogue. Write one of {known}.',
                code=code,
                known=join_messages(", ", (f'"{known}"' for known in list_languages())),
            )
        )


class Translations:
    """The templates of one language, and the name of the locale whose numbers and dates go with them."""

    def __init__(self, locale_name: str, gettext: NullTranslations) -> None:
        self.locale_name = locale_name
        self._gettext = gettext

    def find_template(self, message: Message) -> str:
        """Return the translation of a message's template, or the English template if there is none."""
        if not message.template:
            # gettext keeps a file's header under the empty template.
            return ""
        if message.plural_template is not None:
            count = message.values["count"]
            # gettext's plural rules take whole numbers only, and a fraction is worded like several.
            whole_count = count if isinstance(count, int) else (1 if str(count) == "1" else 2)
            return self._gettext.ngettext(message.template, message.plural_template, whole_count)
        if message.context is not None:
            return self._gettext.pgettext(message.context, message.template)
        return self._gettext.gettext(message.template)


@cache
def load_translations(code: str) -> Translations:
    """Read a language's `.po` file. It is compiled in memory, so there is no `.mo` file to go stale."""
    check_language(code)
    if code == _ENGLISH:
        return Translations(_ENGLISH_LOCALE, NullTranslations())
    with (_FOLDER / f"{code}.po").open("rb") as file:
        catalog = read_po(file)
    compiled = BytesIO()
    write_mo(compiled, catalog)
    compiled.seek(0)
    return Translations(str(catalog.locale), GNUTranslations(compiled))
