"""A grown tree, as SQL and in words. The root is node 1, and the children of n are 2n and 2n + 1."""

import datetime
import math
from collections.abc import Iterator
from dataclasses import dataclass, field

from sqlimpute.compile.columns import Expression
from sqlimpute.database import types
from sqlimpute.database.quoting import literal

Levels = list[str | None]

_MOST_LABELS = 6
_EPOCH = datetime.datetime(1970, 1, 1)


@dataclass
class Split:
    """Its condition picks out one child. All other rows go to the other, which has the NULLs or the most donors."""

    node: int
    predictor: Expression
    gain: float
    sizes: tuple[int, int]
    """The donors in the left and right child."""
    cut: float | None = None
    """A number below it goes left. None where a number is split only by whether it is NULL."""
    null_side: int | None = None
    levels: tuple[Levels, Levels] | None = None

    def cut_between(self, below: float, above: float, null_code: str | None) -> None:
        if null_code is not None:
            self.null_side = 0 if null_code == "-inf" else 1
        if math.isfinite(below) and math.isfinite(above):
            middle = below / 2 + above / 2
            self.cut = middle if middle > below else above

    @property
    def default_side(self) -> int:
        """Where the rows go that no donor of this node was like."""
        return int(self.sizes[1] > self.sizes[0]) if self.null_side is None else self.null_side

    def condition(self, as_sql: bool) -> str:
        """True for the rows of the child that isn't the default."""
        side = 1 - self.default_side
        name = self.predictor.sql if as_sql else self.predictor.label
        if self.levels is not None:
            return self._among(name, self.levels[side], {} if as_sql else self._labels)
        if self.cut is None:
            return f"{name} is not null"
        bound = f"{name} {'>=' if side else '<'} {self._cut_text(self.cut, as_sql)}"
        return bound if as_sql else bound + self._labels_beyond(self.cut, side)

    def rule(self, side: int) -> str:
        """The rows of one child, in words."""
        if side != self.default_side:
            return self.condition(as_sql=False)
        name = self.predictor.label
        if self.levels is not None:
            return self._among(name, self.levels[side], self._labels)
        if self.cut is None:
            return f"{name} is null"
        rule = f"{name} {'>=' if side else '<'} {self._cut_text(self.cut, as_sql=False)}"
        rule += self._labels_beyond(self.cut, side)
        return rule if self.null_side is None else f"({rule} or null)"

    @property
    def _labels(self) -> dict[object, str]:
        column = (self.predictor.ranks or self.predictor).column
        return {code: label for code, label in column.labels.items() if not column.is_code(code)} if column else {}

    def _labels_beyond(self, cut: float, side: int) -> str:
        """Those of the codes on one side of a cut, if they are few."""
        levels = self.predictor.ranks.levels if self.predictor.ranks else ()
        places: dict[object, float] = {level: rank for rank, level in enumerate(levels, 1)} or {
            code: code for code in self._labels if isinstance(code, int | float)
        }
        labels = [self._labels.get(code) for code, place in places.items() if (place >= cut) == bool(side)]
        return f" [{', '.join(filter(None, labels))}]" if any(labels) and len(labels) <= _MOST_LABELS else ""

    def _cut_text(self, cut: float, as_sql: bool) -> str:
        if self.predictor.ranks and not as_sql:
            return literal(self.predictor.ranks.levels[math.ceil(cut) - 1])
        if types.is_temporal(self.predictor.type):
            moment = _EPOCH + datetime.timedelta(microseconds=math.ceil(cut))
            return f"timestamp '{moment}'" if as_sql else str(moment)
        if not as_sql:
            return f"{cut:.12g}"
        # DuckDB compares a FLOAT with a decimal literal in single precision, so only integers get the plain spelling.
        return repr(cut) if types.is_integer(self.predictor.type) and abs(cut) < 1e15 else literal(cut)

    def _among(self, name: str, levels: Levels, labels: dict[object, str]) -> str:
        is_bare = types.is_integer(self.predictor.type) or self.predictor.type == "BOOLEAN"
        is_number = types.is_number(self.predictor.type)
        known = {level: labels.get(float(level) if is_number else level) for level in levels if level is not None}
        values = [
            f"{level if is_bare else literal(level)}{f' [{label}]' if label else ''}" for level, label in known.items()
        ]
        tests = [f"{name} = {values[0]}" if len(values) == 1 else f"{name} in ({', '.join(values)})"] if values else []
        if None in levels:
            tests.append(f"{name} is null")
        return tests[0] if len(tests) == 1 else f"({' or '.join(tests)})"


@dataclass
class Tree:
    donors: int
    splits: dict[int, Split] = field(default_factory=dict)

    @property
    def depth(self) -> int:
        return max(self.splits, default=0).bit_length()

    def case_lines(self, node: int = 1, indent: str = "    ") -> Iterator[str]:
        """The branches of a CASE that gives each row's leaf."""
        while node in self.splits:
            split = self.splits[node]
            picked = 2 * node + 1 - split.default_side
            when = f"{indent}when {split.condition(as_sql=True)} then"
            if picked in self.splits:
                yield f"{when} case"
                yield from self.case_lines(picked, f"{indent}    ")
                yield f"{indent}end"
            else:
                yield f"{when} {picked}"
            node = 2 * node + split.default_side
        yield f"{indent}else {node}"

    def nodes(self) -> list[tuple[int, str, str, float | None, bool]]:
        """Each node with its last condition, its whole rule, the gain of its own split, and whether it is a leaf."""
        paths: dict[int, dict[object, str]] = {1: {}}
        lines = [(1, "all rows", "all rows")]
        for node, split in sorted(self.splits.items()):
            for side in (0, 1):
                # A later bound or set of levels implies an earlier one of its kind, so it takes that one's place.
                kind = (split.predictor.label, None if split.cut is None else side)
                path = paths[2 * node + side] = paths[node] | {kind: split.rule(side)}
                lines.append((2 * node + side, path[kind], " and ".join(path.values())))
        gains = {node: round(split.gain, 9) for node, split in self.splits.items()}
        return [(node, condition, rule, gains.get(node), node not in gains) for node, condition, rule in lines]
