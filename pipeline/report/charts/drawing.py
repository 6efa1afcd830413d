"""A small SVG canvas in points, with the axes that all charts share.

We do not use matplotlib here, because importing it and drawing with it took as long as the rest of a report.
"""

from collections.abc import Callable, Iterable, Sequence
from decimal import Decimal
from math import ceil, floor, log10
from typing import Literal
from xml.etree import ElementTree

from pipeline.report.charts.style import GRID, MUTED
from pipeline.report.pdf.fonts import measure_text
from pipeline.report.wording.user_text import make_printable

Point = tuple[float, float]
LegendEntry = tuple[str, str, Literal["box", "line", "dashed"]]
Scale = Callable[[float], float]
# This is the width of the text on a page, on either paper.
FULL_WIDTH = 486.0
LABEL_SIZE = 7.0


def make_scale(low: float, high: float, start: float, end: float) -> Scale:
    """Return the linear function that maps `low` to `start` and `high` to `end`."""
    return lambda value: start + (value - low) / (high - low) * (end - start)


def choose_ticks(highest: float, most: int = 5, whole: bool = False) -> list[Decimal]:
    """Return ticks from 0 to `highest` or just past it, in steps of 1, 2 or 5 times a power of ten."""
    highest = highest or 1
    power = floor(log10(highest / most))
    steps = (Decimal(f"{digit}e{exponent}") for exponent in (power, power + 1) for digit in (1, 2, 5))
    step = next(step for step in steps if float(step) * most >= highest)
    step = max(step, Decimal(1)) if whole else step
    return [step * index if index else Decimal(0) for index in range(ceil(highest / float(step)) + 1)]


def shorten_to_width(text: str, width: float, size: float = LABEL_SIZE) -> str:
    if measure_text(text, size) <= width:
        return text
    text = text[: int(width)]
    while text and measure_text(text + "…", size) > width:
        text = text[:-1]
    return text + "…"


def _write_path(points: Iterable[Point]) -> str:
    return "M" + "L".join(f"{x:.2f} {y:.2f}" for x, y in points)


class Drawing:
    """A canvas for lines, areas and labels, with its origin at the top left. Labels lie above all shapes.

    Shapes of one style that follow each other share an SVG path, because WeasyPrint's cost is per element.
    """

    def __init__(self, width: float, height: float) -> None:
        self.width, self.height = width, height
        self._shapes: list[tuple[dict[str, str], list[str]]] = []
        self._labels: list[ElementTree.Element] = []

    def _add(self, path: str, style: dict[str, str]) -> None:
        if not self._shapes or self._shapes[-1][0] != style:
            self._shapes.append((style, []))
        self._shapes[-1][1].append(path)

    def draw_line(
        self, points: Iterable[Point], colour: str, weight: float = 0.5, dashed: bool = False
    ) -> None:
        style = {"fill": "none", "stroke": colour, "stroke-width": str(weight), "stroke-linejoin": "round"}
        self._add(_write_path(points), style | ({"stroke-dasharray": "3 2"} if dashed else {}))

    def draw_area(self, points: Iterable[Point], colour: str) -> None:
        self._add(_write_path(points) + "Z", {"fill": colour})

    def draw_box(self, left: float, top: float, right: float, bottom: float, colour: str) -> None:
        self.draw_area([(left, top), (right, top), (right, bottom), (left, bottom)], colour)

    def draw_dot(self, x: float, y: float, colour: str, radius: float = 2) -> None:
        half = f"a{radius} {radius} 0 1 0"
        self._add(f"M{x - radius:.2f} {y:.2f}{half} {2 * radius} 0{half} {-2 * radius} 0Z", {"fill": colour})

    def draw_cross(self, x: float, y: float, colour: str, reach: float = 2.4, weight: float = 1.4) -> None:
        for side in (reach, -reach):
            self.draw_line([(x - reach, y - side), (x + reach, y + side)], colour, weight)

    def draw_label(
        self,
        x: float,
        y: float,
        text: str,
        align: Literal["left", "centre", "right"] = "left",
        colour: str = MUTED,
        size: float = LABEL_SIZE,
    ) -> None:
        """Draw a text whose digits are centred on `y`. One that would leave the canvas is moved back."""
        text = make_printable(text)
        width = measure_text(text, size)
        left = max(0, min(x - width * {"left": 0, "centre": 0.5, "right": 1}[align], self.width - width))
        place = {"x": f"{left:.2f}", "y": f"{y + size / 3:.2f}", "font-size": str(size), "fill": colour}
        self._labels.append(ElementTree.Element("text", place))
        self._labels[-1].text = text

    def draw_value_axis(self, ticks: Sequence[tuple[float, str]], right: float) -> float:
        """Draw a grid line and a label at each of these heights, and return where the plot begins."""
        left = max(measure_text(text, LABEL_SIZE) for _, text in ticks) + 5
        for y, text in ticks:
            self.draw_line([(left, y), (right, y)], GRID)
            self.draw_label(left - 4, y, text, "right")
        return left

    def draw_legend(self, entries: Sequence[LegendEntry]) -> None:
        """Draw a legend at the top right. Each entry is a text, a colour and a kind of mark."""
        right = self.width
        for text, colour, kind in reversed(entries):
            self.draw_label(right, 5, text, "right")
            right -= measure_text(text, LABEL_SIZE) + 3
            if kind == "box":
                self.draw_box(right - 8, 2, right, 8, colour)
            else:
                self.draw_line([(right - 8, 5), (right, 5)], colour, 1.1, kind == "dashed")
            right -= 15

    def svg(self) -> bytes:
        size = {"width": f"{self.width:.2f}pt", "height": f"{self.height:.2f}pt"}
        view = {"viewBox": f"0 0 {self.width:.2f} {self.height:.2f}", "font-family": "Report"}
        root = ElementTree.Element("svg", size | view, xmlns="http://www.w3.org/2000/svg")
        for style, paths in self._shapes:
            ElementTree.SubElement(root, "path", style, d="".join(paths))
        root.extend(self._labels)
        return bytes(ElementTree.tostring(root, encoding="utf-8"))
