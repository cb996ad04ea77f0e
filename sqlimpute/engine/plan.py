"""Loads a plan from TOML or a dict."""

import codecs
import os
import re
import tomllib
from collections import defaultdict
from collections.abc import Mapping
from copy import copy
from pathlib import Path
from typing import Any

from sqlimpute.database.quoting import Scalar, fold, loosely
from sqlimpute.errors import PlanError, counted, suggestion
from sqlimpute.files.addresses import refuse_secrets
from sqlimpute.files.source import Hints
from sqlimpute.methods import find_method, installed, specific
from sqlimpute.methods.contract import DonorMethod, Method
from sqlimpute.plan.keys import ColumnKeys, Keys, Settings
from sqlimpute.plan.limits import MAX_PLAN_BYTES, MAX_RULES, MAX_STEP_RUNS, MAX_STEPS
from sqlimpute.plan.steps import DonorKeys, Role
from sqlimpute.plan.validation import faulty_keys, plain, validated

_TABLES = ("columns", "defaults", "rules", "step")
_NEEDS_A_STEP = "The plan: it needs at least one step, each under a heading [[step]]."


class Plan:
    """A plan whose keys are valid. Whether it fits the data is checked when it runs.

    `source` is the path of a TOML file, or a dict of the same structure. Paths in a file are relative to that
    file, and paths in a dict to the current folder.
    """

    def __init__(self, source: str | os.PathLike[str] | Mapping[str, Any]) -> None:
        self._content = PlanContent(source)
        if self._content.problems:
            raise PlanError(*self._content.problems)

    def to_dict(self) -> dict[str, Any]:
        """The plan with its defaults and step names filled in."""
        return self._content.resolved()


def content_of(plan: "Plan | str | os.PathLike[str] | Mapping[str, Any]") -> "PlanContent":
    return plan._content if isinstance(plan, Plan) else PlanContent(plan)


def _read(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as stream:
            content = stream.read(MAX_PLAN_BYTES + 1)
        if len(content) > MAX_PLAN_BYTES:
            raise PlanError(f"The plan {path} is larger than {MAX_PLAN_BYTES:,} bytes. Is it the data?")
        is_utf16 = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        text = re.sub(r"\r(?!\n)", "\n", content.decode("utf-16" if is_utf16 else "utf-8-sig"))
        return tomllib.loads(text)
    except OSError as error:
        raise PlanError(f"Can't read the plan {path}: {error.strerror}.") from error
    except UnicodeDecodeError as error:
        raise PlanError(f"The plan {path} isn't UTF-8 text. Save it as UTF-8.") from error
    except (ValueError, RecursionError) as error:
        place = re.search(r"at line (\d+)", str(error))
        advice = _advice_on(text.split("\n")[int(place[1]) - 1]) if place else ""
        raise PlanError(f"The plan {path} isn't valid TOML: {error}.{advice}") from error


def _advice_on(line: str) -> str:
    """For a line that isn't TOML."""
    if "\u00a0" in line:
        return " The line has a no-break space. Type a plain space in its place."
    return " Inside an expression, a text goes in single quotes: \"sex = 'male'\"." if line.count('"') > 2 else ""


def _refuse_secrets(value: object, names_files: bool = False) -> None:
    """Before any message can quote one."""
    if names_files:
        refuse_secrets(value)
    for key, inner in value.items() if isinstance(value, dict) else enumerate(value) if isinstance(value, list) else ():
        _refuse_secrets(inner, names_files or key in ("input", "output", "database", "attach", "donor_input"))


def _dumped(keys: Keys, with_defaults: bool) -> dict[str, Any]:
    """An empty list says nothing, except that by = [] is the whole file."""
    refused = keys.TRAITS.refused_keys if isinstance(keys, Method) else None
    dumped = keys.model_dump(exclude=refused, exclude_none=True, exclude_unset=not with_defaults).items()
    return {key: value for key, value in dumped if value not in ([], {}) or key == "by"}


class PlanContent:
    """As much of a plan as is valid, and the problems with the rest, so that one run can list them all."""

    def __init__(self, source: object) -> None:
        if isinstance(source, Mapping):
            document, self.folder = plain(source), Path.cwd()
        elif isinstance(source, str | os.PathLike):
            document, self.folder = plain(_read(Path(source))), Path(source).absolute().parent
        else:
            raise PlanError(f"A plan is a path, a dict or a Plan, not {type(source).__name__}.")
        _refuse_secrets(document)
        self.name = None if isinstance(source, Mapping) else Path(source).name
        self.problems: list[str] = []
        top = {key: value for key, value in document.items() if key not in _TABLES}
        self.settings = validated(Settings, top, "The plan", self.problems, _TABLES) or Settings()
        self.columns = self._columns(self._tables(document, "columns"))
        self.rules = self._rules(document.get("rules", {}))
        self.steps = self._steps(document.get("step"), self._defaults(self._tables(document, "defaults")))
        self.cycles = self._cycles()
        """The steps that run in each cycle, with that cycle's keys."""
        self._is_idle = not self.rules and document.get("step") in (None, [])

    def require_work(self) -> None:
        """A plan without steps or rules can serve for estimates, but has no result of its own."""
        if self._is_idle:
            raise PlanError(*self.problems, _NEEDS_A_STEP)

    @property
    def variants(self) -> list[Method]:
        """Every form that a step runs in, in order of first use."""
        return list({id(step): step for steps in self.cycles for step in steps}.values())

    @property
    def donor_inputs(self) -> list[str]:
        return list(dict.fromkeys(step.donor_input for step in self.imputing if step.donor_input))

    @property
    def imputing(self) -> list[DonorMethod]:
        return [step for step in self.variants if isinstance(step, DonorMethod)]

    @property
    def adds_rows(self) -> bool:
        return any(step.traits.adds_rows for step in self.variants)

    def constants(self) -> dict[str, list[Scalar]]:
        """By loosely(column), the steps' own values that they may write to it."""
        found: dict[str, list[Scalar]] = defaultdict(list)
        for step in self.imputing:
            for name in dict.fromkeys(map(loosely, step.targets)):
                found[name] += [value for value in (step.outside, step.traits.constants.get(name)) if value is not None]
        return found

    def resolved(self, with_defaults: bool = True) -> dict[str, Any]:
        columns = {name: _dumped(keys, with_defaults) for name, keys in self.columns.items()}
        steps = [_dumped(step, with_defaults) for step in self.steps]
        rules = {"rules": self.rules} if self.rules else {}
        return {**_dumped(self.settings, with_defaults), "columns": columns, **rules, "step": steps}

    def with_rule_columns(self, columns: Mapping[str, list[str]]) -> "PlanContent":
        """A copy whose steps have the defaults that depend on the input. `columns` has those of each rule."""
        from sqlimpute.methods.reasoning import Reasoning

        filled = {
            id(step): step.with_rule_columns(columns) if isinstance(step, Reasoning) else step
            for step in (*self.steps, *self.variants)
        }
        plan = copy(self)
        plan.steps = [filled[id(step)] for step in self.steps]
        plan.cycles = [[filled[id(step)] for step in steps] for steps in self.cycles]
        return plan

    def hints(self) -> Hints:
        columns = {loosely(name): keys for name, keys in self.columns.items()}
        constants = {name: [keys.outside] for name, keys in columns.items() if keys.outside is not None}
        for step in self.variants:
            for name in map(loosely, step.targets):
                constants.setdefault(name, [])
        for name, values in self.constants().items():
            constants[name] += values
        required = {loosely(name) for name in (*self.settings.id, self.settings.weight) if name}
        donor_ids = (name for step in self.imputing for name in step.donor_id)
        ids = {loosely(name) for name in (*self.settings.id, *donor_ids)}
        return Hints(self.settings.read, self.folder, columns, constants, required, ids)

    def _tables(self, document: dict[str, Any], key: str) -> dict[str, dict[str, Any]]:
        tables = document.get(key, {})
        if isinstance(tables, dict) and all(isinstance(table, dict) for table in tables.values()):
            return tables
        self.problems.append(f"The plan: {key} should hold tables, each under a heading [{key}.<name>].")
        return {}

    def _rules(self, table: object) -> dict[str, str]:
        if not isinstance(table, dict) or not all(isinstance(text, str) and text for text in table.values()):
            self.problems.append('The plan: [rules] should give each rule a condition in quotes: name = "a <= b".')
            return {}
        if len(table) > MAX_RULES:
            raise PlanError(f"The plan has {len(table):,} rules, and the limit is {MAX_RULES:,}.")
        return table

    def _columns(self, tables: dict[str, dict[str, Any]]) -> dict[str, ColumnKeys]:
        columns: dict[str, ColumnKeys] = {}
        for name, table in tables.items():
            keys = validated(ColumnKeys, table, f'Column "{name}"', self.problems)
            if loosely(name) in map(loosely, columns):
                self.problems.append(f'Column "{name}": it has two tables, whose names differ only in letter case.')
            elif keys is not None:
                columns[name] = keys
        return columns

    def _method(self, name: object, where: str) -> type[Method] | None:
        if isinstance(name, str) and (method := find_method(name)):
            return method
        fault = "method is required." if name is None else f'unknown method "{name}".'
        advice = suggestion(str(name or ""), installed()) or f" The methods are {', '.join(installed())}."
        self.problems.append(f"{where}: {fault}{advice}")
        return None

    def _defaults(self, tables: dict[str, dict[str, Any]]) -> dict[str, dict[str, Any]]:
        """By method, its valid default keys. They are checked here, so a fault is reported once."""
        defaults = {}
        for name, table in tables.items():
            where = f"[defaults.{name}]"
            method = self._method(name, where)
            for key in table.keys() & {"method", "name"}:
                self.problems.append(f"{where}: {key} belongs to a single step.")
            if method is not None:
                bad = faulty_keys(method, {**table, "method": name, "name": name}, where, self.problems)
                defaults[name] = {key: value for key, value in table.items() if key not in {*bad, "method", "name"}}
        return defaults

    def _steps(self, tables: object, defaults: dict[str, dict[str, Any]]) -> list[Method]:
        if tables in (None, []):
            return []
        if not isinstance(tables, list) or not all(isinstance(table, dict) for table in tables):
            self.problems.append(_NEEDS_A_STEP)
            return []
        step_runs = len(tables) * self.settings.cycles * self.settings.implicates
        if len(tables) > MAX_STEPS or step_runs > MAX_STEP_RUNS:
            raise PlanError(
                f"The plan has {len(tables):,} steps that would run {step_runs:,} times in all. "
                f"The limits are {MAX_STEPS:,} and {MAX_STEP_RUNS:,}."
            )
        given = [table["name"] for table in tables if isinstance(table.get("name"), str)]
        for name in sorted({name for name in given if given.count(name) > 1}):
            self.problems.append(f'The plan: two steps are named "{name}".')
        taken = set(given)
        steps = []
        for number, table in enumerate(tables, 1):
            method = self._method(
                table.get("method"), f'Step "{table["name"]}"' if "name" in table else f"Step {number}"
            )
            if method is not None:
                table = {**defaults.get(table["method"], {}), **table}
                if "name" not in table:
                    table["name"] = _default_name(method, table, taken)
                    taken.add(table["name"])
                step = validated(method, table, f'Step "{table["name"]}"', self.problems)
                if step is not None:
                    steps.append(specific(step))
        return steps

    def _cycles(self) -> list[list[Method]]:
        count = self.settings.cycles
        cycles: list[list[Method]] = [[] for _ in range(count)]
        for step in self.steps:
            for key in step.cycle:
                if key not in (["later"] if count > 1 else []) and key not in map(str, range(1, count + 1)):
                    self.problems.append(
                        f'Step "{step.name}": cycle.{key} never applies. The plan has {counted(count, "cycle")}, '
                        'and a table under cycle is named by a number or "later".'
                    )
            variants: dict[tuple[str, ...], Method | None] = {(): step}
            for number, steps in enumerate(cycles, 1):
                keys = tuple(key for key in ("later" if number > 1 else "", str(number)) if key in step.cycle)
                if keys not in variants:
                    variants[keys] = self._variant(step, keys)
                variant = variants[keys]
                if variant is not None and variant.enabled:
                    steps.append(variant)
        if self.steps and not any(cycles) and not self.problems:
            self.problems.append("The plan: no step is enabled.")
        return cycles

    def _variant(self, step: Method, keys: tuple[str, ...]) -> Method | None:
        where = f'Step "{step.name}", cycle.{keys[-1]}'
        table = step.model_dump(exclude_unset=True, exclude_none=True)
        for key in keys:
            for fixed in sorted(step.cycle[key].keys() & {"method", "name", "cycle"}):
                self.problems.append(f"{where}: {fixed} can't change from cycle to cycle.")
            table |= step.cycle[key]
        fixed_keys = {"method": step.method, "name": step.name, "cycle": {}}
        variant = validated(find_method(step.method) or type(step), table | fixed_keys, where, self.problems)
        return variant and specific(variant)


def _default_name(method: type[Method], table: dict[str, Any], taken: set[str]) -> str:
    targets = next((table.get(key) for key in method.model_fields if method.role_of(key) & Role.TARGET), None)
    names = targets if isinstance(targets, list | dict) else [targets or ""]
    name = stem = f"{table['method']}({', '.join(fold(str(name)) for name in names)})"
    if not targets and not issubclass(method, DonorKeys):
        name = stem = table["method"]
    repeat = 1
    while name in taken:
        repeat += 1
        name = f"{stem} {repeat}"
    return name
