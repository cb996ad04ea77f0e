"""Collects the trees that a wave's steps ask for, in all their copies, and has like ones grown together."""

from collections import defaultdict

from sqlimpute.matching.tree.growth import Part, Variable, grow
from sqlimpute.matching.tree.nodes import Tree
from sqlimpute.matching.tree.planting import Input, Planting, Profile
from sqlimpute.work.workspace import Workspace


class Forest:
    def __init__(self, workspace: Workspace) -> None:
        self._database = workspace.database
        self._waiting: list[Planting] = []

    def plant(self, planting: Planting) -> None:
        with planting.turn.working():
            planting.turn.execute("tree/input", planting=planting)
        self._waiting.append(planting)

    def trees_of(self, planting: Planting) -> dict[int, Tree]:
        """By copy. The first call grows all that is waiting."""
        if planting in self._waiting:
            plantings, self._waiting = self._waiting, []
            with planting.turn.working(*(other.turn for other in plantings if other.turn is not planting.turn)):
                self._grow(plantings)
            self._database.execute("tree/clear", plantings=plantings)
        return planting.trees

    def _grow(self, plantings: list[Planting]) -> None:
        for place, *line in self._database.rows("tree/profile", plantings=plantings):
            plantings[place].learn(*line)
        alike: dict[tuple[int, int], list[Part]] = defaultdict(list)
        for planting in plantings:
            for copy in planting.turn.copies.numbers:
                planting.trees[copy] = Tree(planting.donors[copy].rows if copy in planting.donors else 0)
            for part in _parts(planting):
                alike[len(part.numbers), len(part.categories)].append(part)
        for parts in alike.values():
            grow(self._database, parts)


def _parts(planting: Planting) -> list[Part]:
    """The copies that have a tree to grow, by the responses that judge it. A constant number isn't among those."""
    categories = [found for found in planting.responses if not found.is_number]
    copies: dict[tuple[Input, ...], list[int]] = defaultdict(list)
    for copy, donors in sorted(planting.donors.items()):
        numbers = tuple(
            found
            for found in planting.responses
            if found.is_number and donors.spreads[found].low != donors.spreads[found].high
        )
        is_needed = copy in planting.whole or copy in planting.recipients
        if is_needed and donors.rows >= planting.keys.smallest_split_node and (numbers or categories):
            copies[numbers].append(copy)
    parts = [
        Part(planting, listed, _variables(planting, [planting.donors[copy] for copy in listed]), [*numbers], categories)
        for numbers, listed in copies.items()
    ]
    return [part for part in parts if part.variables]


def _variables(planting: Planting, profiles: list[Profile]) -> list[Variable]:
    variables = []
    for found in planting.predictors:
        if not any(profile.varies(found) for profile in profiles):
            continue
        if not found.is_number:
            variables.append(Variable(found, levels=max(profile.levels(found) for profile in profiles)))
        elif any(profile.has_nulls(found) for profile in profiles):
            variables += [Variable(found, null_code="-inf"), Variable(found, null_code="inf")]
        else:
            variables.append(Variable(found))
    return variables
