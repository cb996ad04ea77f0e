"""The steps of a first plan: the weighted hot deck in a tree's leaves, with edits around it."""

from sqlimpute.database.quoting import comment, fold
from sqlimpute.init.grouping import Key
from sqlimpute.init.identities import Identity, decimals
from sqlimpute.init.items import Item
from sqlimpute.init.profile import Profile
from sqlimpute.init.sample import Sample
from sqlimpute.init.survey import Survey
from sqlimpute.plan.spelling import toml, toml_key

_LEAST_SHARE_SCORED = 0.03
"""An item with a smaller share of gaps gains too little from a score to repay its time."""
_MANY_DONORS, _MIN_CUT, _SKETCH = 1000, 30, 500
"""With so many donors, larger leaves under a score, and early trees on a sample, save time and lose no accuracy."""


def names_of(key: Key) -> str:
    return toml([profile.name for profile in key] if key[1:] else key[0].name)


def neighbours(survey: Survey, taken: set[str]) -> dict[Profile, dict[str, str]]:
    """In a panel, each item's columns for the periods on either side, with their functions."""
    found: dict[Profile, dict[str, str]] = {}
    for item in survey.active if survey.grouping.period else ():
        if not item.per:
            for word, function in (("before", "lag"), ("after", "lead")):
                name = f"{item.profile.name}_{word}"
                while fold(name) in taken:
                    name += "2"
                found.setdefault(item.profile, {})[name] = function
    return found


def steps(survey: Survey, around: dict[Profile, dict[str, str]]) -> list[str]:
    sample = survey.sample
    lines = [line for identity in survey.derived for line in _solving(sample, identity)]
    lines += _looking_around(
        survey, around, "other periods", "A guess: this is a panel, so each item's other periods predict it."
    )
    lines += [line for item in survey.active for line in _step(item, around)]
    lines += [line for identity in survey.derived for line in _deriving(sample, identity)]
    lines += _looking_around(
        survey,
        around,
        "other periods, at the end",
        "Once more, so that the result has the final values in these columns.",
    )
    return lines + [line for item in survey.items if item.doubt for line in _step(item, around)]


def _step(item: Item, around: dict[Profile, dict[str, str]]) -> list[str]:
    profile = item.profile
    lines = ["[[step]]", 'method = "weighted_sequential"', f"impute = {toml(profile.name)}"]
    if item.skip.conditions and (item.doubt or not item.depth):
        lines.append(f"universe = {toml(item.universe)} # a guess: nobody else has a value")
    if item.per:
        lines.append(f"per = {names_of(item.per)} # a guess: the members of such a group give the same answer")
    if predictors := [*around.get(profile, ()), *(other.name for other in item.predictors)]:
        lines.append(f"tree.predictors = {toml(predictors)}")
        donors = profile.rows - profile.missing
        if item.gaps >= _LEAST_SHARE_SCORED * (item.gaps + donors):
            lines.append("tree.score = true")
            lines += [f"tree.min_cut = {_MIN_CUT}"] if donors >= _MANY_DONORS else []
        lines += [f"tree.sketch = {_SKETCH}"] if donors >= _MANY_DONORS else []
    about = comment(f"{profile.column.label or profile.name}: {item.gaps:,} missing.")
    if item.doubt:
        return ["", f"# {about} Switched off: {item.doubt}.", *(f"# {line}" for line in lines)]
    return ["", f"# {about}", *lines]


def _edit(about: str, name: str, *lines: str) -> list[str]:
    return ["", f"# {comment(about)}", "[[step]]", f"name = {toml(name)}", 'method = "edit"', *lines]


def _looking_around(survey: Survey, around: dict[Profile, dict[str, str]], name: str, about: str) -> list[str]:
    period = survey.grouping.period
    if not around or period is None:
        return []
    values = [
        f"set.{toml_key(name)} = {toml(f'{function}({survey.sample.name(profile)})')}"
        for profile, functions in around.items()
        for name, function in functions.items()
    ]
    return _edit(about, name, f"by = {names_of(survey.grouping.unit)}", f"order = {toml(period.name)}", *values)


def equation(sample: Sample, identity: Identity) -> str:
    names = {member: sample.name(member) for member in identity.members}
    return f"{names[identity.result]} = {identity.solved(identity.result, names)}"


def _filling(sample: Sample, identity: Identity, wanted: Profile, names: dict[Profile, str]) -> list[str]:
    value, places = identity.solved(wanted, names), decimals(sample.raw[wanted])
    if places is not None and not (identity.factor is None and all(member.is_whole for member in identity.members)):
        value = f"round({value}, {places})" if places else f"round({value})"
    where = f"{sample.name(wanted)} is null"
    # Where a divisor is 0, nothing follows.
    where += f" and isfinite({identity.solved(wanted, names)})" if identity.factor else ""
    return [f"set.{toml_key(wanted.name)} = {toml(value)}", f"where = {toml(where)}"]


def _solving(sample: Sample, identity: Identity) -> list[str]:
    """Before the draws, and from reported values alone: later ones would hold the first cycle's in place."""
    names = {
        member: f"reported({sample.name(member)})" if member.missing else sample.name(member)
        for member in identity.members
    }
    lines = []
    for part in identity.powers:
        if (sample.missing[part] & (identity.lacking(sample) == 1)).any():
            about = f"A guess: {equation(sample, identity)}, so the others can tell {part.name}."
            lines += _edit(about, f"solve for {part.name}", *_filling(sample, identity, part, names))
    return lines


def _deriving(sample: Sample, identity: Identity) -> list[str]:
    result, lines = identity.result, []
    if result.missing:
        names = {member: sample.name(member) for member in identity.members}
        about = f"A guess: {result.name} follows from other columns, so it is derived and not drawn."
        lines += _edit(about, f"derive {result.name}", *_filling(sample, identity, result, names))
    if identity.needs_prorating(sample):
        lines += ["", f"# {comment(f'A guess: {equation(sample, identity)}, so drawn parts are scaled to fit.')}"]
        lines += ["[[step]]", 'method = "prorate"', f"parts = {toml([part.name for part in identity.powers])}"]
        lines += [f"total = {toml(result.name)}", 'only = "imputed"']
    return lines
