"""Warns where a partition cuts through what the plan means to keep together: a household, a panel's unit, a key.

It can't refuse them. Households may be numbered within each state, and then equal numbers are different households.
"""

import unicodedata
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

from sqlimpute.compile.columns import Column, Expression, reached_from
from sqlimpute.engine.run import Run
from sqlimpute.errors import EXAMPLES, counted, examples, in_toml, listed
from sqlimpute.files.parts import Part
from sqlimpute.files.paths import literal_pattern
from sqlimpute.methods.contract import Method
from sqlimpute.plan.steps import Role


@dataclass
class _Grouping:
    """The steps that group the rows in one way, by one key of theirs such as `per`."""

    key: str
    expressions: list[Expression]
    steps: list[str] = field(default_factory=list)

    @property
    def columns(self) -> list[Column]:
        return list(dict.fromkeys(column for expression in self.expressions for column in expression.mentioned))

    @property
    def named(self) -> list[Column]:
        """The columns that its groups surely agree on. A household of spouses has one name, which an edit may make."""
        plain = [expression.column for expression in self.expressions if expression.column]
        return reached_from(plain, lambda column: column.sources if self.key == "spouse.household" else ())

    @property
    def is_in_input(self) -> bool:
        return not any(found.watched or any(c.is_derived for c in found.columns) for found in self.expressions)

    def warning(self, fault: str, partition: list[str]) -> str:
        texts = [expression.text for expression in self.expressions]
        within = f"write {self.key} = {in_toml([*partition, *(text for text in texts if text not in partition)])}"
        if self.key == "spouse.household":
            within = f"let an edit make the household's name from {listed([*partition, *texts])}"
        steps = examples("Step", [f'"{name}"' for name in self.steps], len(self.steps))
        return (
            f"{steps}: {fault} If a group must stay whole, choose a partition that doesn't divide it. If each part has "
            f"groups of its own, {within}."
        )


def _groupings_of(run: Run, step: Method) -> list[_Grouping]:
    keys = ["by"] if step.given("by") else step.named(Role.GROUPING)
    return [_Grouping(key, run.scope.of_step(step).under(key)) for key in keys]


def _groupings(run: Run) -> list[_Grouping]:
    """Those that don't name the whole partition."""
    partition = {run.scope.column(name) for name in run.plan.settings.partition}
    found: dict[tuple[str, ...], _Grouping] = {}
    for step in run.plan.variants:
        for grouping in _groupings_of(run, step):
            if not partition.issubset(grouping.named):
                steps = found.setdefault((grouping.key, *(part.sql for part in grouping.expressions)), grouping).steps
                steps += [] if step.name in steps else [step.name]
    return list(found.values())


def crossings(run: Run, parts: list[Part], readers: Iterable[Run] | None = None) -> list[str]:
    """The warnings. If `run` hasn't opened all the input, `readers` open it piece by piece, and only if need be."""
    partition = [run.scope.column(name) for name in run.plan.settings.partition]
    names = [column.name for column in partition]
    groupings = _groupings(run) if parts[1:] else []
    warnings = _lookalikes(parts)
    for grouping in groupings:
        if not grouping.expressions:
            warnings.append(grouping.warning("by = [] sees only the rows of one part, and not the whole file.", names))
        elif not grouping.is_in_input:
            fault = f"a step makes what {grouping.key} reads, so nothing has checked that each group lies in one part."
            warnings.append(grouping.warning(fault, names))
    checked = [grouping for grouping in groupings if grouping.expressions and grouping.is_in_input]
    if not checked:
        return warnings
    context = {"groupings": checked, "partition": partition}
    folder, files = run.database.new_folder(), list[Path]()
    for reader in readers or ():
        files.append(folder / f"{len(files)}.parquet")
        reader.database.execute("parts/note_groups", file=str(files[-1]), **context)
    lines = run.database.rows("parts/crossing", files=[*map(literal_pattern, files)], examples=EXAMPLES, **context)
    for place, count, groups, first, second in lines:
        grouping = checked[place]
        noun = ", ".join(expression.text for expression in grouping.expressions)
        named = f"{noun} {examples('', groups, count).removeprefix('s').strip()}"
        fault = (
            f"{counted(count, 'group')} ({named}) {'lies' if count == 1 else 'lie'} in more than one part, such as "
            f"{first} and {second}. Each part treats its own rows of a group as the whole group."
        )
        warnings.append(grouping.warning(fault, names))
    return warnings


def _lookalikes(parts: list[Part]) -> list[str]:
    alike: dict[tuple[str, ...], list[Part]] = defaultdict(list)
    for part in parts:
        texts = (unicodedata.normalize("NFC", text) if text is not None else "\0" for text in part.key.values())
        alike[tuple(" ".join(text.lower().split()) for text in texts)].append(part)
    return [
        f"The parts {str(first)!a} and {str(second)!a} look alike but count as different. If they are one, mend the "
        "input, since no step may change a partition's key."
        for first, second, *_ in [found for found in alike.values() if found[1:]][:EXAMPLES]
    ]
