"""Guesses a survey's ids, its groups such as households and schools, and the periods of a panel."""

import math
import re
from dataclasses import dataclass, field
from itertools import combinations

from sqlimpute.database import types
from sqlimpute.database.session import Database
from sqlimpute.init.profile import Profile

Key = tuple[Profile, ...]

_ID = re.compile(r"(?<!pa)(?<!val)(?<!cov)(?<!medica)id$|^id(?![a-z])|^ident|seqn|serial|key$", re.IGNORECASE)
_UNIT = re.compile(
    r"^(case|record|person|pers|respondent|unit|firm|household|hh|family|school|class)_?(no|nr|num|number|code)?$",
    re.IGNORECASE,
)
_PERIOD = re.compile(r"^(survey_?)?(wave|year|period|round|quarter|month|visit|time)$", re.IGNORECASE)
_SORTED_BY = re.compile(r"age|year|date|^st$|state|country|region|domain", re.IGNORECASE)
"""A file may stand in the order of these, which are answers all the same."""
_LEADING = 6
"""An id of any name is looked for among this many first columns."""
_FEWEST_GROUPS = 20
_MOST_MEMBERS = 60
_DISAGREEING = 0.01
_CHANCE = 1e-6


@dataclass
class Grouping:
    id: Key = ()
    ids: list[Profile] = field(default_factory=list)
    """All that name a row or a group. They never predict."""
    unit: Key = ()
    period: Profile | None = None
    """With `unit`, set for a panel."""
    groups: list[Key] = field(default_factory=list)
    """The largest first."""
    constant: dict[Key, set[Profile]] = field(default_factory=dict)
    """The columns on which the members of every group agree, where they have a value."""
    shared: dict[Profile, Key] = field(default_factory=dict)
    """The largest groups in which an item seems to be asked only once."""


def guess_grouping(database: Database, profiles: list[Profile]) -> Grouping:
    complete = [
        profile
        for profile in profiles
        if not profile.missing and (profile.is_whole or profile.column.type == "VARCHAR")
    ]
    ids = _ids(database, profiles, complete)
    period = next((profile for profile in profiles if _is_period(profile)), None)
    found = Grouping(ids=ids)
    counters = [
        profile for profile in complete if _is_counter(profile) and profile not in ids and profile is not period
    ]
    counters = [profile for profile in counters if any(_follows(profiles, profile, other) for other in ids)]
    parts = [*ids[:_LEADING], *counters, *filter(None, [period])]
    keys = [key for size in (1, 2, 3) for key in combinations(parts, size) if key[0] in ids]
    sizes = dict(zip(keys, database.row("init/keys", keys=keys), strict=True)) if keys else {}
    rows = profiles[0].rows
    found.id = next((key for key in keys if sizes[key] == rows), ())
    found.ids += [profile for profile in counters if profile in found.id]
    if period:
        units = [key for key in keys if period not in key and sizes[key] < rows == sizes.get((*key, period))]
        found.unit = next((key for key in units if 1.2 * sizes[key] < rows), ())
        found.period = period if found.unit else None
    groups = [key for key in keys if _FEWEST_GROUPS <= sizes[key] < rows and set(key) <= {*found.ids, found.period}]
    # Two keys with as many groups, one within the other, are the same groups.
    found.groups = [
        key
        for key in sorted(groups, key=sizes.__getitem__)
        if not any(set(other) < set(key) and sizes[other] == sizes[key] for other in groups)
    ][:_LEADING]
    for key in found.groups:
        _compare_members(database, found, key, [profile for profile in profiles if profile not in found.ids])
    return found


def _is_named(profile: Profile) -> bool:
    return bool(_ID.search(profile.name) or _UNIT.search(profile.name))


def _is_period(profile: Profile) -> bool:
    return bool(_PERIOD.search(profile.name)) and not profile.missing and 1 < profile.distinct <= _MOST_MEMBERS


def _is_counter(profile: Profile) -> bool:
    """Such as a person's line in the household."""
    return profile.least in (0, 1) and 1 < profile.distinct <= _MOST_MEMBERS


def _follows(profiles: list[Profile], one: Profile, other: Profile) -> bool:
    return 0 < profiles.index(one) - profiles.index(other) <= 2 or bool(re.search("line|order|num|no$", one.name, re.I))


def _ids(database: Database, profiles: list[Profile], complete: list[Profile]) -> list[Profile]:
    """Those named like one, those in whose order the file stands, and unique ones that lead it or number it."""
    many = [profile for profile in complete if profile.distinct >= min(_FEWEST_GROUPS, profile.rows)]
    unnamed = [
        profile
        for profile in many
        if not _is_named(profile) and (profile in profiles[:_LEADING] or profile.distinct == profile.rows)
    ]
    runs = database.row("init/runs", columns=[profile.column for profile in unnamed]) if unnamed else []
    ids = [profile for profile in complete if _is_named(profile) and profile.distinct > 1]
    for profile, (count, falls, span) in zip(unnamed, runs, strict=True):
        is_unique, is_dense = profile.distinct == profile.rows, span is not None and span < 2 * profile.distinct
        is_sorted = (
            profile.rows >= _FEWEST_GROUPS and count == profile.distinct and profile.rows < _MOST_MEMBERS * count
        )
        is_code = profile.column.type == "VARCHAR" and profile in profiles[:2]
        numbers_rows = is_unique and (
            profile is profiles[0] or is_code or (profile.rows >= _FEWEST_GROUPS and is_dense)
        )
        if numbers_rows or (is_sorted and (not falls or not is_unique) and not _SORTED_BY.search(profile.name)):
            ids.append(profile)
    return sorted(ids, key=profiles.index)


def _compare_members(database: Database, found: Grouping, key: Key, profiles: list[Profile]) -> None:
    profiles = [profile for profile in profiles if types.is_simple(profile.column.type) and profile not in key]
    lines = database.rows("init/agreement", key=key, profiles=profiles) if profiles else []
    found.constant[key] = set()
    for place, compared, disagreeing, by_chance in lines:
        profile = profiles[int(place)]
        if not disagreeing:
            found.constant[key].add(profile)
        # An answer that is nearly the same for all also agrees in most groups.
        agree = disagreeing <= min(_DISAGREEING, 0.1 * (1 - by_chance)) * compared
        if agree and (compared - disagreeing) * math.log(by_chance) < math.log(_CHANCE):
            found.shared.setdefault(profile, key)
