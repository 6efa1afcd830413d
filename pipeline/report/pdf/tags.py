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
    """Rebuild the structure tree that WeasyPrint has made, in place."""
    dictionaries = (each for each in pdf.objects if isinstance(each, pydyf.Dictionary))
    originals = {each.reference: each for each in dictionaries if each.get("Type") == "/StructElem"}
    for each in originals.values():
        pdf.objects[each.number] = pdf.objects[0]  # Object 0 is the free entry.
    root = _resolve(pdf, pdf.catalog["StructTreeRoot"])
    tree = _TreePruner(pdf, originals)
    root["K"] = pydyf.Array(tree.prune(root["K"], root))
    entries = _resolve(pdf, root["ParentTree"])["Nums"]
    # Keys and values alternate: the owners of each page's content, then the owner of each link.
    for page, owners in zip(pdf.page_references, entries[1::2], strict=False):
        owners[:] = [tree.new_owners.get(owner, "null") for owner in owners]
        _mark_artifacts(_resolve(pdf, _resolve(pdf, page)["Contents"]), owners)
    links = slice(2 * len(pdf.page_references) + 1, None, 2)
    entries[links] = [tree.new_owners[owner] for owner in entries[links]]


class _TreePruner:
    def __init__(self, pdf: pydyf.PDF, originals: dict[bytes, Any]) -> None:
        self._pdf, self._originals = pdf, originals
        # For each of WeasyPrint's elements, this gives the element that now has its content.
        self.new_owners: dict[bytes, bytes] = {}

    def prune(self, children: list[Any], parent: Any, in_head: bool = False) -> Iterator[Any]:
        """Yield the children that stay. A mere wrapper is replaced by its own children."""
        for child in children:
            if child not in self._originals:
                yield child
                continue
            old = self._originals[child]
            role = old["S"]
            if role in _WRAPPERS and parent.get("S") in _GROUPS and self._holds_text(old):
                role = "/P"
            # A box that layout adds has its parent's tag.
            if role in _WRAPPERS or role == parent.get("S"):
                self.new_owners[child] = parent.reference
                yield from self.prune(old["K"], parent, in_head)
                continue
            new = _Element({"S": role, "P": parent.reference})
            if "Alt" in old:
                new["Alt"] = old["Alt"]
            new.number, self.new_owners[child] = old.number, child
            kept_children = list(self.prune(old["K"], new, in_head or role == "/THead"))
            if role in _CELLS:
                new.update(_build_cell_attributes(old, in_head))
            elif not kept_children:
                continue
            if any(isinstance(each, int) for each in kept_children):
                new["Pg"] = old["Pg"]
            new["K"] = kept_children[0] if len(kept_children) == 1 else pydyf.Array(kept_children)
            self._pdf.objects[new.number] = new
            yield new.reference

    def _holds_text(self, element: Any) -> bool:
        children = (self._originals[child] for child in element["K"] if child in self._originals)
        return any(child["S"] == "/Span" for child in children)


def _build_cell_attributes(cell: Any, in_head: bool) -> dict[str, Any]:
    """Give a header a scope. That replaces WeasyPrint's lists of headers, which lack their /IDTree."""
    attributes = {key: cell["A"][key] for key in ("ColSpan", "RowSpan") if key in cell["A"]}
    if cell["S"] == "/TH":
        attributes["Scope"] = "/Column" if in_head else "/Row"
    return {"A": pydyf.Dictionary({"O": "/Table"} | attributes)} if attributes else {}


def _mark_artifacts(content: pydyf.Stream, owners: list[Any]) -> None:
    """Mark the running head and foot as artifacts. They are numbered as content, but have no element."""
    for index, token in enumerate(content.stream):
        if isinstance(token, dict) and owners[token["MCID"]] == "null":
            content.stream[index - 1 : index + 2] = "/Artifact", b"", b"BMC"


def _resolve(pdf: pydyf.PDF, reference: bytes) -> Any:
    return pdf.objects[int(reference.split()[0])]
