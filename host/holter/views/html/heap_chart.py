"""The chart of a heap that leaks."""

from functools import partial

from markupsafe import Markup
from matplotlib.axes import Axes

from holter.estimate.heap import Leak, worst_leak
from holter.evidence.evidence import Evidence
from holter.views.html.charts import chart, count_ticks
from holter.views.html.page import BLUE, RED

_INCHES = (8.6, 2.9)


def heap_chart(evidence: Evidence) -> Markup | None:
    """Return the chart of the worst leak, if there is any."""
    leak = worst_leak(evidence.heaps)
    return chart("Free heap", partial(_draw, leak), _INCHES) if leak else None


def _draw(leak: Leak, axes: Axes) -> None:
    uses, free_bytes = zip(*leak.boot.readings, strict=True)
    axes.plot(uses, free_bytes, ".-", color=BLUE, label="Readings")
    ahead = min(leak.uses_left, leak.boot.uses)
    along = [leak.boot.uses, leak.boot.uses + ahead]
    heights = [leak.free_bytes, leak.free_bytes - ahead * leak.bytes_per_use]
    axes.plot(along, heights, "--", color=RED, label="At the same rate")
    axes.set(xlabel="Uses in one boot", ylabel="Free heap, bytes", xlim=(0, None))
    count_ticks(axes.xaxis)
    count_ticks(axes.yaxis)
