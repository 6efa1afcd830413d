"""The report's colours, and its look for charts that matplotlib draws."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from pipeline.report.pdf.fonts import FAMILY, load_font

INK = "#16263b"
ACCENT = "#14588a"
LIGHT = "#8fb6d4"
BAND = "#d9e6f0"
MUTED = "#5c6878"
GRID = "#dde2e8"
GOOD = "#1c6b4c"
CAUTION = "#8f5a00"
ALERT = "#ad2418"
PAPER = "#ffffff"


@contextmanager
def use_chart_style() -> Iterator[None]:
    """Give matplotlib the report's look. Save the figure inside the block, while the font's file exists."""
    import matplotlib
    from matplotlib import font_manager, rcsetup

    with TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        path = Path(folder) / "regular.ttf"
        path.write_bytes(load_font("regular"))
        # matplotlib remembers its search for each name, so the name must change with the path.
        font = font_manager.FontEntry(fname=str(path), name=f"{FAMILY} {Path(folder).name}", size="scalable")
        font_manager.fontManager.ttflist.append(font)
        try:
            with matplotlib.rc_context(
                {
                    "font.family": [font.name, "DejaVu Sans"],
                    "font.size": 10,
                    "text.parse_math": False,
                    "text.color": INK,
                    "axes.prop_cycle": rcsetup.cycler(color=[ACCENT, ALERT, GOOD, CAUTION, MUTED, LIGHT]),
                    "axes.edgecolor": MUTED,
                    "axes.labelcolor": MUTED,
                    "axes.linewidth": 0.6,
                    "axes.spines.top": False,
                    "axes.spines.right": False,
                    "axes.titlelocation": "left",
                    "axes.grid": True,
                    "axes.axisbelow": True,
                    "grid.color": GRID,
                    "grid.linewidth": 0.5,
                    "xtick.color": MUTED,
                    "ytick.color": MUTED,
                    "lines.linewidth": 1.4,
                    "legend.frameon": False,
                    "svg.hashsalt": "railattest",
                }
            ):
                yield
        finally:
            font_manager.fontManager.ttflist.remove(font)
