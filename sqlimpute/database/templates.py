"""Renders the Jinja templates in sql_templates/.

A file holds the statements of one stage, each under a line such as `{## deck #}`. So "methods/sequential/deck" is that
statement of methods/sequential.sql. The imports above the first such line serve all but the file's macros. Only the
statements that a run uses are compiled.
"""

import re
from collections.abc import Iterable, Mapping
from functools import cache
from pathlib import Path

import jinja2

from sqlimpute.database import quoting, types
from sqlimpute.database.template_cache import template_cache

_LIST_WIDTH = 90
_HEADING = re.compile(r"^\{## (\w+) #\}\n", re.MULTILINE)


@cache
def template_folder() -> Path:
    package = Path(__file__).resolve().parent.parent
    shipped = package / "sql_templates"
    # The wheel has the templates inside the package; a checkout has them beside it.
    return shipped if shipped.is_dir() else package.parent / "sql_templates"


@cache
def statements_in(file: Path) -> dict[str, str]:
    """Each keeps its line numbers, for errors."""
    text = file.read_text(encoding="utf-8")
    headings = list(_HEADING.finditer(text))
    sources = {}
    for heading, end in zip(headings, [*(later.start() for later in headings[1:]), len(text)], strict=False):
        imports = "" if heading[1].endswith("macros") else text[: headings[0].start()].rstrip("\n")
        skipped = "\n" * (text.count("\n", len(imports), heading.end()) - 1)
        sources[heading[1]] = f"{imports}{{#{skipped}#}}\n{text[heading.end() : end].rstrip()}"
    return sources


def _source(name: str) -> tuple[str, str, None]:
    file = template_folder() / f"{name}.sql"
    if file.is_file():
        return file.read_text(encoding="utf-8"), str(file), None
    stage = file.parent.with_suffix(".sql")
    return statements_in(stage)[file.stem], str(stage), None


def _wrapped(entries: Iterable[str], indent: int) -> str:
    """A list with commas, on as many lines as it needs. No entry is broken."""
    lines = [""]
    for entry in entries:
        if lines[-1] and len(lines[-1]) + len(entry) > _LIST_WIDTH:
            lines.append("")
        lines[-1] += f"{entry}, "
    return f"\n{' ' * indent}".join(line[:-1] for line in lines)[:-1]


def _assignments(values: Mapping[str, str]) -> str:
    return ",\n    ".join(f"{name} = {value}" for name, value in values.items())


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(_source),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
        bytecode_cache=template_cache(),
    )
    environment.filters.update(identifier=quoting.identifier, literal=quoting.literal, comment=quoting.comment)
    environment.filters.update(wrapped=_wrapped, assignments=_assignments)
    environment.filters["decimals_held"] = types.decimals_held
    environment.tests.update(decimal_type=types.is_decimal, exact_type=types.is_exact)
    environment.tests.update(integer_type=types.is_integer, float_type=types.is_float, temporal_type=types.is_temporal)
    environment.globals["without_nan"] = types.without_nan
    environment.globals["exact"] = environment.get_template("exact").module
    environment.globals["sql"] = environment.get_template("macros").module
    return environment


@cache
def _of_plug_in(file: Path) -> jinja2.Template:
    return _environment().from_string(file.read_text(encoding="utf-8"))


def render(template: str | Path, /, **context: object) -> str:
    """The statement of that name, or the one in a plug-in's own file."""
    if isinstance(template, Path):
        return _of_plug_in(template).render(context).strip()
    return _environment().get_template(template).render(context).strip()


def fragment(template: str, macro: str, /, *arguments: object) -> str:
    """A piece of SQL from one of a template's macros."""
    return str(getattr(_environment().get_template(template).module, macro)(*arguments)).strip()
