"""The page's plots, as SVG."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from threading import Lock
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from sqlimpute.audit.page.histograms import Histogram
from sqlimpute.audit.page.tables import Lines

REPORTED, IMPUTED = "#4477aa", "#ee7733"
_MOST_LINES, _LONGEST_LABEL = 8, 20
_STYLE: Any = {
    "svg.fonttype": "none",
    "svg.hashsalt": "sqlimpute",
    "text.parse_math": False,
    "font.size": 8,
    "font.sans-serif": ["DejaVu Sans"],
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#888888",
    "legend.frameon": False,
}
_DRAWING = Lock()
"""Matplotlib's settings belong to the process, and a worker may run several parts at once."""


@contextmanager
def styled() -> Iterator[None]:
    with _DRAWING, matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        # The browser draws the text, with its own fonts.
        warnings.filterwarnings("ignore", "Glyph")
        yield


def _short(text: str) -> str:
    text = " ".join("".join(letter if letter.isprintable() else " " for letter in text).split())
    return text if len(text) <= _LONGEST_LABEL else f"{text[: _LONGEST_LABEL - 1]}…"


def _axes(width: float, height: float, left: float, right: float = 0.15, bottom: float = 0.45) -> Axes:
    """Margins are in inches. Fixing them is several times as quick as a layout engine."""
    figure = Figure(figsize=(width, height))
    return figure.add_axes((left / width, bottom / height, 1 - (left + right) / width, 1 - (bottom + 0.1) / height))


def _svg(axes: Axes) -> str:
    text = io.StringIO()
    figure: Any = axes.figure
    figure.savefig(text, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
    return text.getvalue()[text.getvalue().index("<svg") :]


def _compact(value: float, _: object = None) -> str:
    for size, letter in ((1e9, "bn"), (1e6, "m"), (1e4, "k")):
        if abs(value) >= size:
            return f"{value / (1e3 if letter == 'k' else size):,.6g}{letter}"
    return f"{value:.6g}"


def distribution(histogram: Histogram) -> str:
    """Each kind of value has the area 1."""
    axes, bins = _axes(4.4, 1.5, 0.15, right=0.25, bottom=0.28), histogram.bins
    edges = [1970 + day / 365.25 for day in bins.edges] if histogram.is_of_days else bins.edges
    kept, imputed = (
        [weight / (sum(weights) or 1) for weight in weights] for weights in (histogram.kept, histogram.imputed)
    )
    axes.stairs(kept, edges, fill=True, color=REPORTED, alpha=0.55)
    axes.stairs(imputed, edges, color=IMPUTED, linewidth=1.5)
    if bins.is_logarithmic:
        axes.set_xscale("log")
        axes.minorticks_off()
        axes.text(1, 1, "log scale", ha="right", va="top", color="#595959", transform=axes.transAxes)
    else:
        axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    axes.xaxis.set_major_formatter(_compact)
    axes.set(xlim=(edges[0], edges[-1]), yticks=[])
    axes.spines["left"].set_visible(False)
    return _svg(axes)


def _curves(series: dict[str, list[tuple[float, float]]], x_label: str, y_label: str) -> Axes:
    axes = _axes(5.8, 2.4, 0.75, right=1.7)
    shown = list(series.items())[:_MOST_LINES]
    curves = [
        axes.plot(*zip(*points, strict=True), marker="o" if len(points) < 25 else None, markersize=3)[0]
        for _, points in shown
    ]
    axes.legend(curves, [_short(name) for name, _ in shown], loc="upper left", bbox_to_anchor=(1, 1))
    axes.set(xlabel=x_label, ylabel=y_label)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    return axes


def cycles(lines: Lines) -> str | None:
    series: dict[str, list[tuple[float, float]]] = {}
    for line in sorted(lines, key=lambda line: -line["imputed"]):
        if line["share_changed"] is not None:
            series.setdefault(line["column"], []).append((line["cycle"], line["share_changed"]))
    if all(len(points) < 2 for points in series.values()):
        return None
    axes = _curves({name: sorted(points) for name, points in series.items()}, "cycle", "imputed values that changed")
    axes.set_ylim(0, 1.03)
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    return _svg(axes)


def iterations(lines: Lines) -> str | None:
    series: dict[str, list[tuple[float, float]]] = {}
    for line in lines:
        if line["absolute_change"]:
            series.setdefault(line["sample"], []).append((line["iteration"], line["absolute_change"]))
    if not series:
        return None
    axes = _curves(series, "iteration", "largest change of a fraction")
    axes.set_yscale("log")
    axes.yaxis.set_major_formatter("{x:.0e}")
    axes.minorticks_off()
    return _svg(axes)
