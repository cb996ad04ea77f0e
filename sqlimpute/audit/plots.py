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

Lines = list[dict[str, Any]]

REPORTED, IMPUTED = "#4477aa", "#ee7733"
_MOST_BARS, _MOST_LINES, _LONGEST_LABEL = 12, 8, 20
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


def distribution(lines: Lines) -> str:
    """Weighted shares of the reported and of the imputed values. Past a dozen levels, neighbours are merged."""
    size = -(-len(lines) // _MOST_BARS)
    groups = [lines[start : start + size] for start in range(0, len(lines), size)]
    names = [
        group[0]["label"] or group[0]["value"] if len(group) == 1 else f"{group[0]['value']} to {group[-1]['value']}"
        for group in groups
    ]
    labels = [_short(name) for name in names]
    axes = _axes(3.9, 0.5 + 0.19 * max(len(groups), 3), 0.2 + 0.07 * max(map(len, labels)), bottom=0.28)
    for shift, key, colour in ((-0.2, "reported", REPORTED), (0.2, "imputed", IMPUTED)):
        total = sum(line[key] for line in lines) or 1
        shares = [sum(line[key] for line in group) / total for group in groups]
        axes.barh([place + shift for place in range(len(groups))], shares, 0.4, color=colour)
    axes.set_yticks(range(len(groups)), labels)
    axes.set_ylim(len(groups) - 0.4, -0.6)
    axes.tick_params(axis="y", length=0)
    axes.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
    axes.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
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
    if not series:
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
