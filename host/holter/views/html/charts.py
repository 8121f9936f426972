"""Charts as inline SVG, in the style of the pages. No pyplot, so no window and no global figure."""

import io
import re
import warnings
from collections.abc import Callable
from typing import Any

import matplotlib.style
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from holter.views.html.page import GREY, INK, RULE

_STYLE: dict[str, Any] = {
    "svg.fonttype": "none",  # text stays text, in the reader's own font
    "text.parse_math": False,  # a $ is a dollar sign
    "font.size": 9,
    "text.color": INK,
    "axes.labelcolor": GREY,
    "axes.edgecolor": GREY,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": RULE,
    "grid.linewidth": 0.6,
    "xtick.color": GREY,
    "ytick.color": GREY,
    "legend.frameon": False,
    "lines.linewidth": 1.6,
}
_UNUSED = re.compile(r'(?<=<g) id="\w+[\w.]*"|<metadata>.*?</metadata>', re.DOTALL)


def chart(title: str, draw: Callable[[Axes], None], inches: tuple[float, float]) -> Markup:
    """Return what `draw` puts on one pair of axes, with a legend of all that it labels."""
    style = _STYLE | {"svg.hashsalt": title}  # ids repeat from run to run, not from chart to chart
    svg = io.StringIO()
    with matplotlib.style.context(["default", style]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the browser has its own fonts
        figure = Figure(figsize=inches, layout="constrained")
        axes = figure.subplots()
        draw(axes)
        if axes.get_legend_handles_labels()[0]:
            columns = round(inches[0] / 1.8)
            figure.legend(loc="outside upper left", ncols=columns, columnspacing=1.2, borderpad=0)
        # The ticks can change after the layout is made, and push a label over the edge.
        figure.savefig(svg, format="svg", transparent=True, bbox_inches="tight", pad_inches=0.04)
    body = _UNUSED.sub("", svg.getvalue().partition("<svg")[2])
    return Markup('<svg role="img" aria-label="{}"').format(title) + Markup(body)


def count_ticks(axis: Any) -> None:
    """Mark an axis with whole numbers, such as 12,000."""
    axis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.0f}"))


def log_y(axes: Axes) -> None:
    """Use a log scale with plain numbers. Call it after plotting."""
    axes.set_yscale("log")
    low, high = axes.get_ylim()
    if high < 10 * low:  # or it might have no tick
        axes.set_ylim(low / 3.2, high * 3.2)
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.9g}"))
    axes.minorticks_off()
