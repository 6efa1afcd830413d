"""Bring the `.po` files up to date with the messages in the code and the templates (`make translations`)."""

from pathlib import Path

from babel.messages.catalog import Catalog
from babel.messages.extract import extract_from_dir
from babel.messages.pofile import read_po, write_po

ROOT = Path(__file__).parents[2]
LANGUAGE_FILES = sorted((ROOT / "templates" / "languages").glob("*.po"))
_METHODS = [("**.py", "python"), ("**.html", "jinja2.ext:babel_extract")]
_OPTIONS = {"**.html": {"silent": "false"}}
# Each function that makes a message, and which of its arguments are the context and the templates.
_KEYWORDS = {
    "Message": (1,),
    "plural": (1, 2),
    "in_context": ((1, "c"), 2),
    "_": (1,),
    "ngettext": (1, 2),
    "pgettext": ((1, "c"), 2),
}


def extract_messages():
    """Return a catalog of every message in the source, with the files that use it."""
    catalog = Catalog()
    for folder in ("checks", "pipeline", "templates"):
        for file, _, template, _, context in extract_from_dir(ROOT / folder, _METHODS, _OPTIONS, _KEYWORDS):
            message = catalog.add(template, locations=[(f"{folder}/{file}", None)], context=context)
            # Babel takes "50% of" for a printf format. Our placeholders are in braces.
            message.flags.clear()
    return catalog


def read_catalog(path):
    with path.open("rb") as file:
        return read_po(file)


def write_catalog(path, catalog):
    for message in catalog:
        message.flags.difference_update({"python-format", "python-brace-format"})
    with path.open("wb") as file:
        write_po(file, catalog, width=0, include_lineno=False, ignore_obsolete=True)


def update_catalog(path, messages):
    """Return a language's catalog with the new messages added and the unused ones removed."""
    catalog = read_catalog(path)
    catalog.update(messages, no_fuzzy_matching=True, update_creation_date=False)
    return catalog


if __name__ == "__main__":
    extracted = extract_messages()
    for language_file in LANGUAGE_FILES:
        write_catalog(language_file, update_catalog(language_file, extracted))
