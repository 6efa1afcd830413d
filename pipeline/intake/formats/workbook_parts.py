"""This module gives the parts of an xlsx workbook the names that Excel uses.

ECMA-376 lets a writer name them freely, and links them by relationships. fastexcel knows only Excel's names.
"""

import posixpath
import shutil
import zipfile
from pathlib import Path
from urllib.parse import unquote
from xml.etree import ElementTree

from pipeline.intake.faults import UnreadableFile
from pipeline.intake.formats.containers import USUAL_MAIN_PART, open_scratch_file, open_zip
from pipeline.intake.formats.sheet_markup import DAMAGED, SAVE_AGAIN, refuse_large_parts

_RELATIONSHIPS = "http://schemas.openxmlformats.org/package/2006/relationships"
_USUAL_NAMES = {
    "sharedStrings": "sharedStrings.xml",
    "styles": "styles.xml",
    "worksheet": "worksheets/sheet{}.xml",
    "chartsheet": "chartsheets/sheet{}.xml",
    "dialogsheet": "dialogsheets/sheet{}.xml",
}


def rename_workbook_parts(path: Path, scratch: Path) -> Path:
    """Return the workbook itself if its main part has the usual name, and otherwise a copy that has."""
    with open_zip(path) as archive:
        if USUAL_MAIN_PART in archive.namelist():
            return path
        refuse_large_parts(archive, path)
        with open_scratch_file(scratch) as file, zipfile.ZipFile(file, "w") as copy:
            try:
                _copy_parts(archive, copy)
            except (LookupError, ValueError, ElementTree.ParseError):
                raise UnreadableFile(DAMAGED, SAVE_AGAIN) from None
    return Path(file.name)


def _copy_parts(archive: zipfile.ZipFile, copy: zipfile.ZipFile) -> None:
    # The names of parts are the same in any letter case.
    members = {name.lower(): name for name in archive.namelist()}
    copied = set()

    def read_links(owner: str) -> list[ElementTree.Element]:
        folder, name = posixpath.split(owner)
        links = archive.read(members[posixpath.join(folder, "_rels", f"{name}.rels").lower()])
        return list(ElementTree.fromstring(links))

    def resolve(owner: str, link: ElementTree.Element) -> str:
        target = posixpath.join("/", posixpath.dirname(owner), unquote(link.attrib["Target"]))
        return members[posixpath.normpath(target).lstrip("/").lower()]

    def copy_part(part: str, name: str) -> None:
        if part in copied:
            raise ValueError("a part that is linked twice could fill the disk")
        copied.add(part)
        with archive.open(part) as source, copy.open(name, "w") as target:
            shutil.copyfileobj(source, target)

    [main] = [resolve("", link) for link in read_links("") if _get_type(link) == "officeDocument"]
    copy_part(main, USUAL_MAIN_PART)
    new_links = ElementTree.Element("Relationships", xmlns=_RELATIONSHIPS)
    for number, link in enumerate(read_links(main)):
        if usual_name := _USUAL_NAMES.get(_get_type(link), "").format(number):
            copy_part(resolve(main, link), f"xl/{usual_name}")
            ElementTree.SubElement(new_links, "Relationship", link.attrib | {"Target": usual_name})
    copy.writestr("xl/_rels/workbook.xml.rels", ElementTree.tostring(new_links))
    to_main = next(link for link in read_links("") if _get_type(link) == "officeDocument")
    root_links = ElementTree.Element("Relationships", xmlns=_RELATIONSHIPS)
    ElementTree.SubElement(root_links, "Relationship", to_main.attrib | {"Target": USUAL_MAIN_PART})
    copy.writestr("_rels/.rels", ElementTree.tostring(root_links))


def _get_type(link: ElementTree.Element) -> str:
    return link.attrib["Type"].rpartition("/")[2]
