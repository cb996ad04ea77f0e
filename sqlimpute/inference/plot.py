"""Draws imputed against actual values, as Genstat's `check` does."""

from pathlib import Path

from sqlimpute.errors import FileError
from sqlimpute.files.staging import Staging, exists, require_free, require_writable, writing
from sqlimpute.inference.evaluation import Evaluation

_ENDINGS = (".png", ".svg", ".pdf")
_MAX_PANELS = 24


def check_plot(path: Path, overwrite: bool) -> None:
    if path.suffix.lower() not in _ENDINGS:
        raise FileError(f"Can't write the plot {path}: its name should end in one of {', '.join(_ENDINGS)}.")
    require_writable(path)
    if path.exists() and not overwrite:
        raise exists(f"The plot {path}")
    require_free(path)


def write_plot(evaluation: Evaluation, path: Path, overwrite: bool) -> None:
    from matplotlib.figure import Figure

    plans = list(dict.fromkeys(plan for plan, _ in evaluation.points))
    names = list(dict.fromkeys(name for _, name in evaluation.points))
    panels = [(plan, name) for name in names for plan in plans]
    shown = panels[:_MAX_PANELS]
    width = min(len(plans) if len(plans) > 1 else 3, len(shown))
    height = -(-len(shown) // width)
    figure = Figure(figsize=(3.6 * width, 3.5 * height), layout="constrained")
    if len(shown) < len(panels):
        figure.suptitle(f"The first {len(shown)} of {len(panels)} panels. Choose columns to see others.")
    for number, (plan, name) in enumerate(shown, 1):
        axes = figure.add_subplot(height, width, number)
        axes.set_title(f"{name}\n{plan}" if len(plans) > 1 else name, fontsize=10, parse_math=False)
        axes.set(xlabel="actual", ylabel="imputed")
        axes.locator_params(nbins=4)
        points = evaluation.points[plan, name]
        if not points:
            continue
        actual, imputed, counts = zip(*points, strict=True)
        if isinstance(actual[0], str):
            levels = list(dict.fromkeys([*actual, *imputed]))
            actual, imputed = (tuple(map(levels.index, values)) for values in (actual, imputed))
            axes.set_xticks(range(len(levels)), levels, parse_math=False, rotation=90 if len(levels) > 6 else 0)
            axes.set_yticks(range(len(levels)), levels, parse_math=False)
            axes.margins(0.2)
        low, high = min(*actual, *imputed), max(*actual, *imputed)
        axes.plot([low, high], [low, high], color="0.6", linewidth=1)
        scale = min(12, 600 / max(counts))
        axes.scatter(actual, imputed, [count * scale for count in counts], alpha=0.5, linewidths=0)
    with Staging(overwrite) as staging, writing(path):
        figure.savefig(staging.draft(path), dpi=110)
        staging.publish()
