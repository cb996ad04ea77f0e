"""Writes a first plan: trees, the weighted hot deck and cycles. No guess that could change a reported value is on."""

import json
import re
from dataclasses import dataclass
from pathlib import Path

from sqlimpute.database import types
from sqlimpute.database.quoting import comment, fold
from sqlimpute.database.session import Database
from sqlimpute.errors import FileError
from sqlimpute.files.paths import written_format
from sqlimpute.files.source import Source
from sqlimpute.starting.guesses import MAX_LEVELS, Sample, Skip, guess_id, guess_weights
from sqlimpute.starting.profile import Profile

_MOST_MISSING = 0.5
_FEWEST_DONORS = 2
_MANY_STEPS = 40


def toml(value: object) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(toml, value))}]"
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{_key(key)} = {toml(item)}' for key, item in value.items())} }}"
    if isinstance(value, str) and '"' in value and "'" not in value and value.isprintable():
        return f"'{value}'"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_]+", name) else toml(name)


@dataclass
class _Item:
    profile: Profile
    skip: Skip
    gaps: int
    """Inside the guessed universe."""
    doubt: str | None
    """Why its step is commented out."""


def _item(database: Database, sample: Sample, profile: Profile) -> _Item:
    skip = sample.skip(profile)
    asked, gaps, contradictions = profile.rows, profile.missing, 0
    if skip.conditions:
        asked, gaps, contradictions = database.row("profile/universe", column=profile.column, universe=skip.universe)
    doubts = {
        "too few rows report it": profile.rows - profile.missing < _FEWEST_DONORS,
        "its gaps look like skips, but their gate has gaps too": skip.has_gappy_gate,
        "its gaps look like skips, but some rows outside this universe have a value": contradictions,
        "most of it is missing, so its gaps may be skips": gaps > _MOST_MISSING * asked,
    }
    return _Item(profile, skip, gaps, next((doubt for doubt, holds in doubts.items() if holds), None))


def _step(item: _Item, sample: Sample) -> list[str]:
    profile = item.profile
    lines = ["[[step]]", 'method = "weighted_sequential"', f"impute = {toml(profile.name)}"]
    if item.skip.conditions:
        lines.append(f"universe = {toml(item.skip.universe)} # a guess: nobody else has a value")
    if predictors := [other.name for other in sample.predictors(profile)]:
        lines.append(f"tree.predictors = {toml(predictors)}")
    about = comment(f"{profile.column.label or profile.name}: {item.gaps:,} missing.")
    if item.doubt:
        return ["", f"# {about} Switched off: {item.doubt}.", *(f"# {line}" for line in lines)]
    return ["", f"# {about}", *lines]


def _output(name: str, is_table: bool) -> str:
    if is_table:
        return f'{name[:-1]}_imputed"' if name.endswith('"') else f"{name}_imputed"
    path = Path(name)
    stem = re.sub(r"[*?\[\]]", "", path.name.split(".")[0]) or "survey"
    keeps_format = written_format(path) is not None and path.suffix.lower() != ".gz"
    return f"{stem}_imputed{path.suffix if keeps_format else '.parquet'}"


def first_plan(database: Database, source: Source, profiles: list[Profile], settings: dict[str, object]) -> str:
    """`settings` are the keys that find the input: input, and perhaps database and read.<key>."""
    id_, weights = guess_id(profiles), guess_weights(profiles)
    tags = {facts.tag for facts in source.facts.values()}
    usable = [
        profile
        for profile in profiles
        if profile is not id_
        and profile not in weights
        and types.is_simple(profile.column.type)
        and profile.name not in (*tags, *source.ambiguities)
        and (profile.column.is_number or profile.distinct <= max(MAX_LEVELS, (profile.rows - profile.missing) / 2))
    ]
    gappy = [profile for profile in usable if profile.missing] or [profile for profile in usable if profile.codes]
    if not gappy:
        raise FileError(
            f"{source.label} has nothing to impute: no missing values outside free text, and no likely codes."
        )
    sample = Sample(database, usable)
    items = sorted((_item(database, sample, profile) for profile in gappy), key=lambda item: item.gaps)
    explained = [item for item in items if item.skip.conditions and not item.gaps and not item.doubt]
    items = [item for item in items if item not in explained]
    active = [item for item in items if not item.doubt]
    if not active:
        active, explained = explained[:1], explained[1:]
        items = [*active, *items]
    if not active:
        source.warnings.append("Every step is switched off, each with its reason. Switch one on to run the plan.")
    suffix, names = "_imp", {fold(name) for name in source.columns}
    while any(fold(item.profile.name + suffix) in names for item in active):
        suffix += "2"
    lines = ["# A first plan. Check each guess against the survey's questionnaire and codebook."]
    lines += [f"{key} = {toml(value)}" for key, value in settings.items()]
    lines.append(f"output = {toml(_output(str(settings['input']), not source.files))}")
    lines.append(f"id = {toml(id_.name)} # a guess" if id_ else '# id = "..." # no unique column was found')
    others = f"; or {comment(', '.join(profile.name for profile in weights[1:4]))}" if weights[1:] else ""
    lines.append(
        f"weight = {toml(weights[0].name)} # a guess{others}" if weights else '# weight = "..." # none was found'
    )
    lines += ["seed = 1", f"cycles = {3 if len(active) <= _MANY_STEPS else 2}"]
    lines += [f"flag_suffix = {toml(suffix)}"] if suffix != "_imp" else []
    lines += _columns([item.profile for item in active], usable)
    if explained:
        lines += ["", "# These seem to be missing only where they weren't asked, so they have no step:"]
        lines += [f"#   {comment(item.profile.name)}, asked where {comment(item.skip.universe)}" for item in explained]
    lines += [line for item in sorted(items, key=lambda item: bool(item.doubt)) for line in _step(item, sample)]
    return "\n".join(lines) + "\n"


def _columns(imputed: list[Profile], usable: list[Profile]) -> list[str]:
    categories = [
        profile
        for profile in imputed
        if profile.is_whole and profile.column.is_number and 2 < profile.distinct <= MAX_LEVELS
    ]
    coded = [profile for profile in usable if profile.codes]
    lines = ["", "[columns]"]
    if categories:
        lines += ["# Guesses: these have few values, so they are taken for codes rather than amounts."]
        lines += [f'{_key(profile.name)}.type = "category"' for profile in categories]
    if coded:
        lines += [
            "# Guesses, switched off: these values look like missing codes. Until a line is switched on,",
            "# they count as answers and may be donated. A column without a step below needs one, too.",
        ]
        lines += [f"# {_key(profile.name)}.missing = {toml(profile.codes)}" for profile in coded]
    return lines
