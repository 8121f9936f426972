"""A usage model and its statistics, as one page."""

import math

from markupsafe import Markup

from holter.core.dot import graph_svg
from holter.model.folding import written_arcs, written_graph
from holter.model.formats.graph_writer import model_graph
from holter.model.statistics import ModelStatistics
from holter.views import model_wording as wording
from holter.views.html.page import render

_MOST_DRAWN_ARCS, _MOST_ROWS = 80, 200


def model_page(statistics: ModelStatistics) -> str:
    model, figures = statistics.model, wording.figures_as_written(statistics)[1]
    arcs, drawn = written_arcs(model), written_graph(model)
    busiest = sorted((-figures["occupancy"]).argsort(kind="stable")[:_MOST_DRAWN_ARCS])
    svg = graph_svg(model_graph(drawn, [(arcs[n], figures["probability"][n]) for n in busiest]))
    return render(
        "model.html",
        model=drawn,
        statistics=statistics,
        length=wording.number(statistics.use_length_mean),
        deviation=wording.number(round(math.sqrt(statistics.use_length_variance), 6)),
        duration=wording.duration_lines(statistics),
        bits=wording.number(statistics.entropy_bits_per_use),
        svg=Markup(svg) if svg else None,
        drawn_arcs=len(busiest),
        cover=wording.cover_lines(statistics),
        sensitive=wording.sensitive_arcs(statistics),
        listings=wording.listings(statistics, _MOST_ROWS, _MOST_ROWS // 4),
        notes=wording.table_notes(statistics),
    )
