"""The PDF's structure for a screen reader, cut down to the elements that mean something.

WeasyPrint makes an element of every box and of every line's text, and packs all into one object stream.
pyHanko reads each element to check a signature, and that stream's index anew for each, which takes minutes.
"""

from collections.abc import Iterator
from typing import Any

import pydyf

_WRAPPERS = ("/NonStruct", "/Span", "/Div")
_CELLS = ("/TD", "/TH")
# Text that stands directly in one of these needs a paragraph round it.
_GROUPS = ("/Document", "/Sect")


class _Element(pydyf.Dictionary):  # type: ignore[misc]
    compressible = False


def prune_tags(pdf: pydyf.PDF) -> None:
    dictionaries = (each for each in pdf.objects if isinstance(each, pydyf.Dictionary))
    drawn = {each.reference: each for each in dictionaries if each.get("Type") == "/StructElem"}
    for each in drawn.values():
        pdf.objects[each.number] = pdf.objects[0]  # which is free
    root = _at(pdf, pdf.catalog["StructTreeRoot"])
    tree = _Tree(pdf, drawn)
    root["K"] = pydyf.Array(tree.kept(root["K"], root))
    entries = _at(pdf, root["ParentTree"])["Nums"]
    # Keys and values alternate: the owners of each page's content, then the owner of each link.
    for page, owners in zip(pdf.page_references, entries[1::2], strict=False):
        owners[:] = [tree.heirs.get(owner, "null") for owner in owners]
        _mark_artifacts(_at(pdf, _at(pdf, page)["Contents"]), owners)
    links = slice(2 * len(pdf.page_references) + 1, None, 2)
    entries[links] = [tree.heirs[owner] for owner in entries[links]]


class _Tree:
    def __init__(self, pdf: pydyf.PDF, drawn: dict[bytes, Any]) -> None:
        self._pdf, self._drawn = pdf, drawn
        # The element that now has each drawn element's content.
        self.heirs: dict[bytes, bytes] = {}

    def kept(self, children: list[Any], parent: Any, in_head: bool = False) -> Iterator[Any]:
        for child in children:
            if child not in self._drawn:
                yield child
                continue
            old = self._drawn[child]
            role = old["S"]
            if role in _WRAPPERS and parent.get("S") in _GROUPS and self._holds_text(old):
                role = "/P"
            # A box that layout adds has its parent's tag.
            if role in _WRAPPERS or role == parent.get("S"):
                self.heirs[child] = parent.reference
                yield from self.kept(old["K"], parent, in_head)
                continue
            new = _Element({"S": role, "P": parent.reference} | ({"Alt": old["Alt"]} if "Alt" in old else {}))
            new.number, self.heirs[child] = old.number, child
            below = list(self.kept(old["K"], new, in_head or role == "/THead"))
            if role in _CELLS:
                new.update(_cell_attributes(old, in_head))
            elif not below:
                continue
            if any(isinstance(each, int) for each in below):
                new["Pg"] = old["Pg"]
            new["K"] = below[0] if len(below) == 1 else pydyf.Array(below)
            self._pdf.objects[new.number] = new
            yield new.reference

    def _holds_text(self, element: Any) -> bool:
        children = (self._drawn[child] for child in element["K"] if child in self._drawn)
        return any(child["S"] == "/Span" for child in children)


def _cell_attributes(cell: Any, in_head: bool) -> dict[str, Any]:
    """A scope says what WeasyPrint's list of headers in each cell does, and that list lacks its /IDTree."""
    attributes = {key: cell["A"][key] for key in ("ColSpan", "RowSpan") if key in cell["A"]}
    if cell["S"] == "/TH":
        attributes["Scope"] = "/Column" if in_head else "/Row"
    return {"A": pydyf.Dictionary({"O": "/Table"} | attributes)} if attributes else {}


def _mark_artifacts(content: pydyf.Stream, owners: list[Any]) -> None:
    """The running head and foot are numbered as content, but belong to no element."""
    for n, token in enumerate(content.stream):
        if isinstance(token, dict) and owners[token["MCID"]] == "null":
            content.stream[n - 1 : n + 2] = "/Artifact", b"", b"BMC"


def _at(pdf: pydyf.PDF, reference: bytes) -> Any:
    return pdf.objects[int(reference.split()[0])]
