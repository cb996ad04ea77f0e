"""Writes a first plan: trees, the weighted hot deck and cycles. No guess that could change a reported value is on."""

import glob
import re
from pathlib import Path

from sqlimpute.database.quoting import comment, fold
from sqlimpute.database.session import Database
from sqlimpute.files.paths import written_format
from sqlimpute.files.source import Source
from sqlimpute.init.design import Design
from sqlimpute.init.first_steps import equation, names_of, neighbours, steps
from sqlimpute.init.profile import Profile
from sqlimpute.init.survey import Survey
from sqlimpute.plan.spelling import toml, toml_key

_MANY_STEPS = 40


def _output(name: str, is_table: bool) -> str:
    if is_table:
        return f'{name[:-1]}_imputed"' if name.endswith('"') else f"{name}_imputed"
    path = Path(name.rpartition("://")[2])
    stem = re.sub(r"[*?\[\]]", "", path.name.split(".")[0]) or "survey"
    keeps_format = written_format(path) is not None and path.suffix.lower() != ".gz"
    return f"{stem}_imputed{path.suffix if keeps_format else '.parquet'}"


def first_plan(database: Database, source: Source, profiles: list[Profile], settings: dict[str, object]) -> str:
    """`settings` are the keys that find the input: input, and perhaps database and read.<key>."""
    survey = Survey.of(database, source, profiles)
    if not survey.active and not survey.derived:
        source.warnings.append("Every step is switched off, each with its reason. Switch one on to run the plan.")
    suffix, names = "_imp", {fold(name) for name in source.columns}
    while any(fold(profile.name + suffix) in names for profile in profiles if profile.missing or profile.codes):
        suffix += "2"
    around, id_ = neighbours(survey, names), survey.grouping.id
    lines = ["# A first plan. Check each guess against the survey's questionnaire and codebook."]
    lines += [f"{key} = {toml(value)}" for key, value in settings.items()]
    lines.append(f"output = {toml(_output(str(settings['input']), not source.files))}")
    lines.append(f"id = {names_of(id_)} # a guess" if id_ else '# id = "..." # no column looks like one')
    lines += [_weight(survey.design), "seed = 1", f"cycles = {3 if len(survey.active) <= _MANY_STEPS else 2}"]
    lines += [f"flag_suffix = {toml(suffix)}"] if suffix != "_imp" else []
    lines += [*_design(survey.design), *_columns(survey, around), *_rules(survey)]
    if survey.explained:
        lines += ["", "# These seem to be missing only where they weren't asked, so they have no step:"]
        lines += [
            f"#   {comment(f'{item.profile.name}, asked where {item.skip.universe}')}" for item in survey.explained
        ]
    return "\n".join([*lines, *steps(survey, around)]) + "\n"


def _listed(profiles: list[Profile]) -> str:
    return comment(", ".join(profile.name for profile in profiles[:3]))


def _weight(design: Design) -> str:
    if design.weight:
        others = f"; or {_listed(design.offered)}" if design.offered else ""
        return f"weight = {toml(design.weight.name)} # a guess{others}"
    if design.offered:
        others = f"; or {_listed(design.offered[1:])}" if design.offered[1:] else ""
        return f"# weight = {toml(design.offered[0].name)} # switched off: only its values look like a weight's{others}"
    if design.bodily:
        return f"# weight = {toml(design.bodily[0].name)} # switched off: it may be a body weight"
    return '# weight = "..." # none was found'


def _design(design: Design) -> list[str]:
    lines = []
    if design.strata or design.cluster:
        lines += ["", "[design] # Guesses, for standard errors."]
        lines += [f"strata = {toml(design.strata.name)}"] if design.strata else []
        lines += [f"cluster = {toml(design.cluster.name)}"] if design.cluster else []
    if design.replicates:
        instead = ", in place of the design above" if lines else ""
        factor = f"fay = {design.fay} # their spread suggests it" if design.fay is not None else "coefficient = ..."
        lines += [
            "",
            f"# {len(design.replicates)} columns look like replicate weights. For standard errors, switch this",
        ]
        lines += [f"# on{instead}, with the fay or coefficient that the survey's documentation gives.", "# [design]"]
        lines += [f"# replicate_weights = {toml(f'{glob.escape(design.stem)}[0-9]*')}", f"# {factor}"]
    return lines


def _columns(survey: Survey, around: dict[Profile, dict[str, str]]) -> list[str]:
    used = {profile for item in survey.items for profile in (item.profile, *item.predictors)}
    profiles = survey.sample.profiles
    categories = [profile for profile in profiles if profile in survey.categories & used]
    lines = []
    if categories:
        names = [name for profile in categories for name in (profile.name, *around.get(profile, ()))]
        lines += ["# Guesses: these numbers are taken for codes, rather than for counts or amounts."]
        lines += [f'{toml_key(name)}.type = "category"' for name in names]
    if gated := [item for item in survey.active if item.depth]:
        lines += ["# Guesses: nobody else has a value. These follow their gates, which are imputed first."]
        lines += [f"{toml_key(item.profile.name)}.universe = {toml(item.universe)}" for item in gated]
    if coded := [profile for profile in profiles if profile.codes and profile not in survey.design.columns]:
        lines += [
            "# Guesses, switched off: these values look like missing codes. Until a line is switched on,",
            "# they count as answers and may be donated. A column without a step below needs one, too.",
        ]
        lines += [f"# {toml_key(profile.name)}.missing = {toml(profile.codes)}" for profile in coded]
    return ["", "[columns]", *lines] if lines else []


def _rules(survey: Survey) -> list[str]:
    if not survey.rules:
        return []
    lines = ["", "# Switched off: these columns seem to follow from others, but the steps below draw them apart."]
    lines += ["# Derive each by an edit, or keep to a sum with a rule and the steps deduce and prorate.", "# [rules]"]
    for number, identity in enumerate(survey.rules, 1):
        is_rounded = identity.factor and (identity.factor != 1 or [*identity.powers.values()] != [1])
        often = f"holds in {int(100 * identity.share)}% of rows" + (", but for rounding" if is_rounded else "")
        lines.append(f"# rule_{number} = {toml(equation(survey.sample, identity))} # {often}")
    return lines
