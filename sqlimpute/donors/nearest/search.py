"""Finds each recipient's candidates exactly, and draws one.

Where there are few pairs, all the imputations are searched together: along a line if the distance is a prediction's,
and else by comparing every pair.

Where there are many, two searches avoid comparing them all, in one imputation at a time. A grid is the faster where
donors lie near their recipients in a few dimensions, so it goes first. The recipients that it leaves descend a k-d tree
of bounding boxes, which copes with ties, clusters, far recipients and `require`. Each gives a recipient either the
exact answer or none, so the constants here never affect which donors are candidates. They do affect which is drawn,
since each of the two has its own way to draw.
"""

from typing import Any

from sqlimpute.donors.constraints import screen_all
from sqlimpute.donors.nearest.screen import Screen
from sqlimpute.donors.nearest.space import TIE, Spaces, as_one, whitened
from sqlimpute.donors.roles import Roles
from sqlimpute.frames.step_run import StepRun

FEW_PAIRS = 5_000_000
"""In an imputation. Up to here, a recipient's draw is the one that comparing them all gives."""
_GRID_DIMENSIONS = 4
_GRID_PAIRS = 40_000_000
_SAMPLED_RECIPIENTS, _SAMPLED_DONORS = 300, 3000
_TRIES = 8
_FIRST_LOOK = 128
_SHORT_REACH = 0.55
"""With many axes, a bound that is half too long costs ten times the boxes. So the first look takes in more points, and
a search within this share of the bound goes before the full one."""
_MOST_CROWDING = 30
_OWN_SPACE = 100
"""Recipients that lack the same columns get a copy of the donors without those, if they are 1 to this many donors."""


def search(run: StepRun, roles: Roles, spaces: Spaces) -> None:
    """Makes step_matches and step_refusals from step_members."""
    is_screened = screen_all(run, roles)
    if _has_few_pairs(run):
        _Search(run, roles, spaces, is_screened).among_few()
    elif not run.imputations.are_several:
        _Search(run, roles, spaces, is_screened).among_many()
    else:
        for one in run.imputations.one_by_one():
            _Search(run.on_some(one), roles, spaces, is_screened, one.first.number).among_many()
            ends = {"is_first": one.first is run.imputations.first, "is_last": one.first is run.imputations.members[-1]}
            run.sql("donors/nearest/search/gather", imputation=one.first.number, **ends)
    if roles.is_constrained:
        has_radius = spaces[run.imputations.first.number].radius is not None
        reasons = [*(["radius"] if has_radius else []), *([roles.requirement.name] if roles.requirement else [])]
        run.execute("donors/draws/refusals", constraint=" and ".join(reasons) or "recipient")


def _has_few_pairs(run: StepRun) -> bool:
    """In each of its imputations, however they divide their pools."""
    rows = run.frame.last_row + (run.frame.donor_rows or 0)
    return rows * rows <= 4 * FEW_PAIRS or run.row("donors/nearest/space/most_pairs")[0] <= FEW_PAIRS


class _Search:
    def __init__(
        self, step_run: StepRun, roles: Roles, spaces: Spaces, is_screened: bool, only: int | None = None
    ) -> None:
        """`only` is the imputation to search, if the step's tables hold others too."""
        space = as_one(step_run.frame, spaces)
        self._step_run, self._roles, self._spaces, self._space, self._only = step_run, roles, spaces, space, only
        self._is_screened = is_screened
        self._bits = 3 if len(space.axes) <= 3 else 2
        """A box holds 2 to this power smaller ones."""
        self._screen: Screen | None = None

    def _context(self, context: dict[str, Any]) -> dict[str, Any]:
        shared = {"roles": self._roles, "space": self._space, "tie": TIE, "bits": self._bits, "screen": self._screen}
        return shared | {"only": self._only} | context

    def _run(self, template: str, **context: Any) -> None:
        self._step_run.sql(template, **self._context(context))

    def _rows(self, template: str, **context: Any) -> list[tuple[Any, ...]]:
        return self._step_run.rows(template, **self._context(context))

    def _pending(self) -> int:
        return int(self._step_run.count("step_recipients"))

    def _subpools(self) -> dict[str, Any]:
        """The patterns of gaps that get subpools of their own, and the coordinates in each."""
        space, masks = self._space, []
        if space.has_gaps:
            ratio = None if space.is_derived else _OWN_SPACE
            masks = [mask for (mask,) in self._rows("donors/nearest/space/lacking", ratio=ratio)]
        forms = {mask: whitened(self._step_run.frame, self._spaces, mask) for mask in (0, *masks) if space.covariance}
        return {"masks": masks, "whitened": forms}

    def among_few(self) -> None:
        if self._space.is_line and not self._roles.requirement:
            self._run("donors/nearest/search/line", **self._subpools())
        else:
            self._run("donors/nearest/space/coordinates", **self._subpools())
            self._boxes(is_sorted=False)

    def among_many(self) -> None:
        self._run("donors/nearest/space/coordinates", **self._subpools())
        recipients, donors, largest = self._rows("donors/nearest/space/sizes")[0]
        if recipients * largest > FEW_PAIRS and self._suits_grid():
            recipients = self._grid(recipients, donors, largest)
        if recipients and donors:
            self._boxes(is_sorted=recipients * largest > FEW_PAIRS)

    def _suits_grid(self) -> bool:
        space = self._space
        is_plain = not (space.has_band or space.is_weighted or self._roles.requirement)
        return 0 < len(space.numbers) <= _GRID_DIMENSIONS and is_plain

    def _grid(self, recipients: int, donors: int, largest: int) -> int:
        """Settles those with donors nearby, doubling the reach while that pays. Returns how many are left."""
        space = self._space
        every = max(1, donors // _SAMPLED_DONORS)
        typical, extent = self._rows(
            "donors/nearest/search/typical_distance", every=every, recipients=_SAMPLED_RECIPIENTS
        )[0]
        reach = (typical or 0) * (2 * space.k / every) ** (1 / len(space.numbers))
        while recipients * largest > FEW_PAIRS and reach > 1e-8 * extent:
            if space.categories and reach * space.stretch >= 0.9:
                break
            crowd = max(32 * space.k, _GRID_PAIRS // recipients >> len(space.numbers))
            self._run("donors/nearest/search/grid", reach=reach, crowd=crowd)
            self._run("donors/nearest/search/settled")
            before, recipients = recipients, self._pending()
            if recipients > 0.85 * before:
                break
            reach *= 2 if len(space.numbers) > 1 else 6
        return recipients

    def _fitting_screen(self) -> Screen | None:
        axes = self._space.numbers
        if self._space.metric != "minimax" or len(axes) <= _GRID_DIMENSIONS:
            return None
        ends = dict(zip(axes, self._rows("donors/nearest/space/extents")[0], strict=True))
        extent = max((high - low) * (axis.scale or 0) for axis, (low, high) in ends.items())
        if not 1e-100 < extent < 1e100:
            return None
        screen = Screen(axes, {axis.name: low for axis, (low, _) in ends.items()}, extent)
        return screen if self._rows("donors/nearest/search/crowding", screen=screen)[0][0] <= _MOST_CROWDING else None

    def _boxes(self, is_sorted: bool) -> None:
        space = self._space
        levels = 0
        if is_sorted:
            self._run("donors/nearest/space/points")
            points = self._rows("donors/nearest/space/largest_subpool")[0][0]
            levels = max(0, (points - 1).bit_length() - 1) // self._bits
            for _ in range(levels + 1):
                self._run("donors/nearest/space/split")
            self._run("donors/nearest/space/places")
            self._screen = self._fitting_screen()
            for level in range(1, levels + 1):
                self._run("donors/nearest/search/boxes", level=level)
        else:
            self._run("donors/nearest/search/unsorted")
        # Only now, since the boxes depend on who the recipients are, and the draws on the boxes.
        if self._is_screened:
            self._run("donors/nearest/search/hopeless")
        if space.needs_nearest:
            self._bound(levels)
        self._run("donors/nearest/search/band")
        # A recipient with very many candidates soon hits one by chance, which beats listing them.
        for level in range(levels, 0, -1) if space.has_band else ():
            self._run("donors/nearest/search/try", top=levels, level=level, tries=_TRIES)
            self._run("donors/nearest/search/settled")
            if not self._pending():
                return
        self._run("donors/nearest/search/draw", top=levels, is_sorted=is_sorted)

    def _bound(self, levels: int) -> None:
        """Finds the least distances. Each pass tightens the bound, which lets the next one skip more boxes."""
        has_many_axes = levels > 0 and len(self._space.numbers) > _GRID_DIMENSIONS
        if levels:
            last = (_FIRST_LOOK * self._space.k).bit_length() // self._bits if has_many_axes else 1
            self._run("donors/nearest/search/greedy", top=levels, last=min(last, levels))
        for lowest in reversed(range(5 if has_many_axes else 2, levels, 3)):
            self._run("donors/nearest/search/bound", top=levels, lowest=lowest, share=1)
        if has_many_axes:
            self._run("donors/nearest/search/bound", top=levels, lowest=0, share=_SHORT_REACH)
        self._run("donors/nearest/search/bound", top=levels, lowest=0, share=1)
