"""A small SVG canvas in points, with the axes that all charts share.

matplotlib's import, drawing and verbose SVG cost as much as all the rest of a report, and ten times this.
"""

from collections.abc import Callable, Iterable, Sequence
from decimal import Decimal
from math import ceil, floor, log10
from typing import Literal
from xml.etree import ElementTree

from pipeline.report.charts.style import GRID, MUTED
from pipeline.report.pdf.fonts import text_width
from pipeline.report.wording.user_text import printable

Point = tuple[float, float]
LegendEntry = tuple[str, str, Literal["box", "line", "dashed"]]
Scale = Callable[[float], float]
# Of the text on a page, on either paper.
FULL_WIDTH = 486.0
LABEL_SIZE = 7.0


def scale(low: float, high: float, start: float, end: float) -> Scale:
    return lambda value: start + (value - low) / (high - low) * (end - start)


def round_ticks(highest: float, most: int = 5, whole: bool = False) -> list[Decimal]:
    """From 0 in steps of 1, 2 or 5 times a power of ten, up to `highest` or just past it."""
    highest = highest or 1
    power = floor(log10(highest / most))
    steps = (Decimal(f"{digit}e{exponent}") for exponent in (power, power + 1) for digit in (1, 2, 5))
    step = next(step for step in steps if float(step) * most >= highest)
    step = max(step, Decimal(1)) if whole else step
    return [step * index if index else Decimal(0) for index in range(ceil(highest / float(step)) + 1)]


def fitted(text: str, width: float, size: float = LABEL_SIZE) -> str:
    if text_width(text, size) <= width:
        return text
    text = text[: int(width)]
    while text and text_width(text + "…", size) > width:
        text = text[:-1]
    return text + "…"


def _path(points: Iterable[Point]) -> str:
    return "M" + "L".join(f"{x:.2f} {y:.2f}" for x, y in points)


class Drawing:
    """Shapes of one style that follow each other share a path, since WeasyPrint's cost is per element."""

    def __init__(self, width: float, height: float) -> None:
        self.width, self.height = width, height
        self._shapes: list[tuple[dict[str, str], list[str]]] = []
        self._labels: list[ElementTree.Element] = []

    def _add(self, path: str, style: dict[str, str]) -> None:
        if not self._shapes or self._shapes[-1][0] != style:
            self._shapes.append((style, []))
        self._shapes[-1][1].append(path)

    def line(self, points: Iterable[Point], colour: str, weight: float = 0.5, dashed: bool = False) -> None:
        style = {"fill": "none", "stroke": colour, "stroke-width": str(weight), "stroke-linejoin": "round"}
        self._add(_path(points), style | ({"stroke-dasharray": "3 2"} if dashed else {}))

    def area(self, points: Iterable[Point], colour: str) -> None:
        self._add(_path(points) + "Z", {"fill": colour})

    def box(self, left: float, top: float, right: float, bottom: float, colour: str) -> None:
        self.area([(left, top), (right, top), (right, bottom), (left, bottom)], colour)

    def dot(self, x: float, y: float, colour: str, radius: float = 2) -> None:
        half = f"a{radius} {radius} 0 1 0"
        self._add(f"M{x - radius:.2f} {y:.2f}{half} {2 * radius} 0{half} {-2 * radius} 0Z", {"fill": colour})

    def cross(self, x: float, y: float, colour: str, reach: float = 2.4, weight: float = 1.4) -> None:
        for side in (reach, -reach):
            self.line([(x - reach, y - side), (x + reach, y + side)], colour, weight)

    def label(
        self,
        x: float,
        y: float,
        text: str,
        align: Literal["left", "centre", "right"] = "left",
        colour: str = MUTED,
        size: float = LABEL_SIZE,
    ) -> None:
        """`y` is the middle of the digits. A label that would leave the canvas moves back onto it."""
        text = printable(text)
        width = text_width(text, size)
        left = max(0, min(x - width * {"left": 0, "centre": 0.5, "right": 1}[align], self.width - width))
        place = {"x": f"{left:.2f}", "y": f"{y + size / 3:.2f}", "font-size": str(size), "fill": colour}
        self._labels.append(ElementTree.Element("text", place))
        self._labels[-1].text = text

    def value_axis(self, ticks: Sequence[tuple[float, str]], right: float) -> float:
        """Grid lines at these heights with their labels. Returns where the plot begins."""
        left = max(text_width(text, LABEL_SIZE) for _, text in ticks) + 5
        for y, text in ticks:
            self.line([(left, y), (right, y)], GRID)
            self.label(left - 4, y, text, "right")
        return left

    def legend(self, entries: Sequence[LegendEntry]) -> None:
        """Along the top, ending at the right edge: each entry's text, colour and kind."""
        right = self.width
        for text, colour, kind in reversed(entries):
            self.label(right, 5, text, "right")
            right -= text_width(text, LABEL_SIZE) + 3
            if kind == "box":
                self.box(right - 8, 2, right, 8, colour)
            else:
                self.line([(right - 8, 5), (right, 5)], colour, 1.1, kind == "dashed")
            right -= 15

    def svg(self) -> bytes:
        size = {"width": f"{self.width:.2f}pt", "height": f"{self.height:.2f}pt"}
        view = {"viewBox": f"0 0 {self.width:.2f} {self.height:.2f}", "font-family": "Report"}
        root = ElementTree.Element("svg", size | view, xmlns="http://www.w3.org/2000/svg")
        for style, paths in self._shapes:
            ElementTree.SubElement(root, "path", style, d="".join(paths))
        root.extend(self._labels)
        return bytes(ElementTree.tostring(root, encoding="utf-8"))
