"""Runs the speed benchmarks, each peer beside us. A peer that isn't installed is skipped.

python -m tests.benchmarks [SECTION...] [--repeats N]
"""

import argparse
import statistics
import tempfile
import warnings
from collections import defaultdict
from pathlib import Path

import sqlimpute
from tests.benchmarks import decks, growth, models, nearest, ordinary, panels, parts, rules, start

SECTIONS = {
    "narrow": ordinary.job("narrow"),
    "wide": ordinary.job("wide"),
    "audit": ordinary.auditing,
    "start": start.benchmark,
    "threads": ordinary.threads,
    "decks": decks.against_peers,
    "nearest": nearest.benchmark,
    "trees": models.trees,
    "fractional": models.fractional,
    "rows": growth.rows,
    "ruled": growth.ruled,
    "steps": growth.steps,
    "columns": growth.columns,
    "panels": panels.benchmark,
    "rules": rules.benchmark,
    "locate": rules.locate_in_all_amounts,
    "scale": decks.census_scale,
    "parts": parts.scale,
    "workers": parts.workers,
    "reimpute": ordinary.reimputing,
}


def report(name, runs):
    seconds = statistics.median(ours.seconds for ours, _ in runs)
    peak = max(ours.megabytes for ours, _ in runs)
    print(f"{name}: {seconds:.3g} s" + (f", peak {peak:,.0f} MB" if peak else ""))
    for peer in runs[0][1]:
        theirs = statistics.median(peers[peer].seconds for _, peers in runs)
        their_peak = max(peers[peer].megabytes for _, peers in runs)
        memory = f", and {peak / their_peak:.3g} of its memory" if peak and their_peak else ""
        print(f"    {peer}: {theirs:.3g} s; ours takes {seconds / theirs:.3g} of that{memory}", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=f"of {', '.join(SECTIONS)}; by default all")
    parser.add_argument("--repeats", type=int, default=1, help="report the median of this many runs")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", sqlimpute.SqlimputeWarning)
    for section in arguments.sections or SECTIONS:
        runs = defaultdict(list)

        def show(name, ours, peers, runs=runs):
            runs[name].append((ours, peers))
            if len(runs[name]) == arguments.repeats:
                report(name, runs[name])

        for _ in range(arguments.repeats):
            with tempfile.TemporaryDirectory() as folder:
                SECTIONS[section](Path(folder), show)


main()
