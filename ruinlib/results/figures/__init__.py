"""The report's figures, for one slice of a result, as Plotly figures."""

import textwrap
from typing import Any

import xarray as xr
from plotly import graph_objects

from ruinlib.results.figures import catalogue, formula, style
from ruinlib.results.figures.view import View

__all__ = ["figures"]


def figures(dataset: xr.Dataset, /, **at: Any) -> dict[str, graph_objects.Figure]:
    """Every figure that the result supports, by name.

    Keywords choose the slice by label, as in `figures(result, arrivals="hawkes", capital=500)`.
    Axes left out take the values at which the report opens.
    """
    view = View(dataset, at)
    sections = catalogue.sections(view, cells_with_paths=1)
    evaluate = formula.evaluator(view.arrays, view.choice)
    charts = [x for contents in sections.values() for x in contents if isinstance(x, catalogue.Chart)]
    return {x.name: _figure(x.title, *evaluate([x.held, *x.drawing])) for x in charts}


def _figure(title: str, held: str, data: list, layout: dict, note: str) -> graph_objects.Figure:
    lines = [style.plain(x, 100) for words in (held, note) for x in textwrap.wrap(words, 100)]
    subtitle = {"text": "<br>".join(lines), "font": {"color": style.MUTED, "size": 11}}
    place = {"x": 0.01, "y": 1, "yanchor": "top", "pad": {"t": 14}}
    room = 45 + 15 * len(lines) + 30 * layout["showlegend"]
    layout["title"] = {"text": style.plain(title, 100), "subtitle": subtitle} | place
    layout["margin"]["t"] += room
    layout["height"] += room
    return graph_objects.Figure(data, layout | {"template": "none"})
