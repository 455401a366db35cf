"""Draws a figure of the report, given as plain data, with matplotlib."""

import math
from typing import Any, TypeAlias

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.markers import MarkerStyle
from matplotlib.path import Path

from ._errors import UsageError
from ._model import Floats

Fields: TypeAlias = dict[str, Any]

# The report's lengths suit text of 8 points, and matplotlib's is 10.
ENLARGED = 1.25
# matplotlib's log axis needs the values themselves, and some room beyond them.
MOST_DECADES = 300
# With more entries than this, a legend that the case has not placed goes beside the plot.
MOST_ENTRIES_INSIDE = 6
LEGEND_PLACES: dict[str, Fields] = {
    "TopLeft": {"loc": "upper left"},
    "TopRight": {"loc": "upper right"},
    "BottomLeft": {"loc": "lower left"},
    "BottomRight": {"loc": "lower right"},
    "Below": {"loc": "upper center", "bbox_to_anchor": (0.5, -0.15), "ncols": 2},
    "Under": {"loc": "upper center", "bbox_to_anchor": (0.5, -0.15)},
    "Beside": {"loc": "center left", "bbox_to_anchor": (1, 0.5)},
}
MATHTEXT = {"Variable": "${}$", "Superscript": r"$^\mathdefault{{{}}}$", "Subscript": r"$_\mathdefault{{{}}}$"}


class PowersOfTen(ticker.Formatter):
    """The labels of an axis that holds logarithms."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        return rf"$\mathdefault{{10^{{{x + 0.0:.12g}}}}}$"


def draw(drawing: Fields, ax: Axes | None) -> Axes:
    """Draws each panel, and returns the first one's axes."""
    panels, columns = drawing["panels"], drawing["columns"]
    if ax is None:
        from matplotlib import pyplot, rcParams

        rows, (width, height) = math.ceil(len(panels) / columns), rcParams["figure.figsize"]
        figure = pyplot.figure(figsize=(width * columns, height * rows), layout="constrained")
        axes = [figure.add_subplot(rows, columns, place + 1) for place in range(len(panels))]
        if len(panels) > 1:
            figure.suptitle(_text(drawing["title"]))
    elif len(panels) == 1:
        axes = [ax]
    else:
        raise UsageError(f"this figure has {len(panels)} panels; leave out ax, or draw each on its own")
    for panel, own in zip(panels, axes, strict=True):
        _panel(panel, own)
        if title := _text(panel["title"] or drawing["title"]):
            own.set_title(title)
    return axes[0]


def _panel(panel: Fields, ax: Axes) -> None:
    is_shared = ax.has_data()
    x, y = _Scale(panel["x"], ax.xaxis, is_shared), _Scale(panel["y"], ax.yaxis, is_shared)
    ax.set(xscale=x.name, yscale=y.name, xlim=x.limits, ylim=y.limits)
    x.label()
    y.label()
    is_map = panel["x"]["scale"] == panel["y"]["scale"] == "categories"
    if not is_map:
        ax.grid(color="0.9", linewidth=0.6)
        ax.set_axisbelow(True)
    for series in panel["series"]:
        _series(series, ax, x, y)
    handles, labels = ax.get_legend_handles_labels()
    # The curves of one solver for several targets share an entry.
    entries = dict(reversed(list(zip(labels, handles, strict=True))))
    order = list(dict.fromkeys(labels))
    if entries and panel["legend"] != "Hidden":
        usual = "Under" if is_map else "Beside" if len(order) > MOST_ENTRIES_INSIDE else ""
        place = LEGEND_PLACES.get(panel["legend"] or usual, {})
        ax.legend([entries[label] for label in order], order, fontsize="small", handlelength=3, **place)


class _Scale:
    """One axis. Where it already shows something, it keeps that in view and keeps its way of holding logarithms."""

    def __init__(self, fields: Fields, axis: Axis, is_shared: bool) -> None:
        self._fields, self._axis = fields, axis
        ends, (low, high) = np.array(fields["range"]), axis.get_view_interval()
        was_log = is_shared and axis.get_scale() == "log"
        held_logarithms = is_shared and isinstance(axis.get_major_formatter(), PowersOfTen)
        fits = was_log or (max(abs(ends)) <= MOST_DECADES and not held_logarithms)
        self.name = "log" if fields["scale"] == "log" and fits else "linear"
        ends = self.place(ends.clip(-MOST_DECADES, MOST_DECADES) if self.name == "log" else ends)
        keeps_view = is_shared and axis.get_scale() == self.name
        self.limits = (min(ends[0], low), max(ends[1], high)) if keeps_view else tuple(ends)

    def place(self, values: Floats) -> Floats:
        """Where these values go on the axis; NaN for those that it cannot hold."""
        if self.name != "log":
            return values
        return np.power(10, np.where(abs(values) <= MOST_DECADES + 7, values, math.nan))

    def label(self) -> None:
        self._axis.set_label_text(_text(self._fields["label"]))
        scale, names = self._fields["scale"], self._fields["names"]
        if scale == "categories":
            self._axis.set_ticks(range(len(names)), [_text(name) for name in names])
        elif scale == "whole":
            self._axis.set_major_locator(ticker.MaxNLocator(integer=True))
        elif scale == "log" and self.name == "linear":
            self._axis.set_major_formatter(PowersOfTen())


def _series(series: Fields, ax: Axes, x: _Scale, y: _Scale) -> None:
    points = np.array(series["points"], dtype=float)
    if not len(points):
        return
    points = points[np.argsort(points[:, 0], kind="stable")]
    xs, ys, shape = x.place(points[:, 0]), y.place(points[:, 1]), series["shape"]
    # A bar whose lower end is 0 runs off the plot.
    lows, highs = (y.place(points[:, column]) for column in (-2, -1))
    lows = np.where(np.isnan(lows), y.limits[0], lows)
    width = series["width"] * ENLARGED
    # matplotlib counts dashes in widths of the line.
    dashes = (0, [length / series["width"] for length in series["dash"]]) if series["dash"] else "-"
    named: Fields = {"color": series["colour"], "label": _text(series["label"]), "gid": series["id"] or None}
    line: Fields = named | {"linewidth": width, "linestyle": dashes}
    match shape:
        case "line" | "steps":
            marked = np.isin(points[:, 0], [point[0] for point in series["marked"]])
            steps = "steps-post" if shape == "steps" else "default"
            ax.plot(xs, ys, drawstyle=steps, markevery=marked.tolist(), **line, **_marker(series))
        case "points" | "error-bars":
            ax.plot(xs, ys, linestyle="none", **named, **_marker(series))
            if shape == "error-bars":
                ax.vlines(xs, lows, highs, color=series["colour"], linewidth=width)
        case "band":
            ax.fill_between(xs, lows, highs, alpha=series["opacity"], linewidth=0, **named)
        case "cells":
            ax.bar(xs, 1, width=1, bottom=ys - 0.5, alpha=series["opacity"], linewidth=0, **named)
        case "horizontal":
            ax.axhline(ys[0], **line)
        case "vertical":
            ax.axvline(xs[0], **line)


def _marker(series: Fields) -> Fields:
    if not series["marker"]:
        return {}
    outline = Path.make_compound_path(*(Path(stroke, closed=stroke[0] == stroke[-1]) for stroke in series["marker"]))
    size = 2 * ENLARGED * np.abs(outline.vertices).max()
    return {"marker": MarkerStyle(outline), "markersize": size, "markerfacecolor": "none", "markeredgewidth": 0.9}


def _text(spans: list[tuple[str, str]]) -> str:
    return "".join(
        MATHTEXT[form].format(text.replace(" ", r"\ ")) if form in MATHTEXT else text.replace("$", r"\$")
        for form, text in spans
    )
