"""Reads the texts that `estimate` is given: single variables, quotients, and regressions in R's notation."""

import re
from itertools import combinations

from sqlimpute.compile.columns import Expression
from sqlimpute.compile.scope import Scope
from sqlimpute.database import types
from sqlimpute.inference.regressions import MAX_TERMS, Effect
from sqlimpute.inference.units import Variable

_TOKEN = re.compile(r"""'[^']*'|"[^"]*"|::|.""", re.DOTALL)
_WRONG_TYPES = re.compile(r"No function matches|Could not choose a best|an explicit cast is required")
_R_MARKS = ("+", "-", "*", ":", "::", "^", "/")
"""R gives these meanings of its own, which an expression would silently lack."""


def expression(scope: Scope, key: str, text: str) -> Expression | None:
    """As the scope finds it, but with a clash of types in our own words."""
    found = scope.find_expression(key, text)
    if found is None and _WRONG_TYPES.search(scope.problems[-1]):
        columns = [*map(scope.column, scope.parser.parse(text).columns)]
        kinds = ", ".join(f'"{column.name}" is {column.type}' for column in dict.fromkeys(columns))
        advice = "A category can only be compared with one of its levels, as in (x * (g = 'b')::int)."
        interaction = " For an interaction, write x * g without parentheses." if key == "regress" else ""
        scope.problems[-1] = (
            f"{scope.place(key, text)}: its parts have types that don't go together{f' ({kinds})' if kinds else ''}. "
            f"{advice}{interaction}"
        )
    return found


def number(scope: Scope, key: str, text: str) -> list[Variable]:
    found = expression(scope, key, text)
    if found and not types.is_number(found.type) and found.type != "BOOLEAN":
        advice = f"Compare it with a value, as in ({text} = '...')." if key == "regress" else "Ask for its share."
        scope.problem(f'{key}: "{text}" is {found.type}, not a number. {advice}')
    return [Variable(found)] if found else []


def category(scope: Scope, key: str, text: str) -> list[Variable]:
    found = expression(scope, key, text)
    return [Variable(found, is_number=False)] if found else []


def quotient(scope: Scope, text: str) -> list[Variable]:
    sides = _split(text, "/")
    if len(sides) != 2 or not all(_is_single(scope, side, "+", "-") for side in sides):
        scope.problem(f'ratio: write "{text}" as "y / x", with any sum or further division in parentheses.')
        return []
    return [variable for side in sides for variable in number(scope, "ratio", side)]


def regression(scope: Scope, text: str) -> tuple[list[Variable], list[Effect]]:
    """The response and the other variables, and the effects in R's order: the main ones, then those of two..."""
    sides = _split(text, "~")
    if len(sides) != 2 or not sides[0]:
        scope.problem(f'regress: write "{text}" as "y ~ x + z".')
        return [], []
    if re.search(r"\blog\([^,]*?\)", text, re.IGNORECASE):
        scope.warnings.append(
            f'The regression "{text}": log() has the base 10 here, unlike in R. Write ln() for the natural logarithm, '
            "or log10()."
        )
    variables = number(scope, "regress", sides[0])
    products = [found for term in _split(sides[1], "+") if term != "1" for found in _expanded(scope, term)]
    names = list(dict.fromkeys(name for found in products for name in found))
    variables += [variable for name in names for variable in _regressor(scope, name)]
    effects = (tuple(sorted({names.index(name) + 1 for name in found})) for found in products)
    return variables, sorted(dict.fromkeys(effects), key=len)


def _expanded(scope: Scope, term: str) -> list[list[str]]:
    """The names in each effect that a term stands for: a * b is a + b + a:b."""
    crossed = [[term]] if term in scope else [_split(part, ":") for part in _split(term, "*")]
    names = [name for part in crossed for name in part]
    is_valid = all(_is_single(scope, name, *_R_MARKS) and name not in ("0", ".") for name in names)
    if not is_valid or (names[1:] and any(re.fullmatch(r"[\d.]+", name) for name in names if name not in scope)):
        scope.problem(
            f'regress: "{term}" is no term. Name each one, and put arithmetic in parentheses, as in '
            '"y ~ x + (x * x) + (z / 100)". There is always an intercept.'
        )
        return []
    for name in names if names[1:] else ():
        if name not in scope and name.startswith("(") and not _is_single(scope, name[1:-1], "+", "*", ":"):
            scope.problem(
                f'regress: in "{term}", R would read {name} as several terms. Write out the interaction of each, as '
                f'in "x * g + z * g", or write I{name} for the arithmetic.'
            )
            return []
    if 2 ** len(crossed) > MAX_TERMS:
        scope.problem(f'regress: "{term}" stands for more than {MAX_TERMS} terms. Name those that you need, with ":".')
        return []
    subsets = (chosen for size in range(1, len(crossed) + 1) for chosen in combinations(range(len(crossed)), size))
    return [[name for part in chosen for name in crossed[part]] for chosen in sorted(subsets, key=lambda c: c[::-1])]


def _regressor(scope: Scope, name: str) -> list[Variable]:
    if factor := re.fullmatch(r"factor\((.*)\)", name, re.DOTALL):
        return category(scope, "regress", factor[1].strip())
    as_is = None if name in scope else re.fullmatch(r"I\((.*)\)", name, re.DOTALL)
    found = expression(scope, "regress", as_is[1] if as_is else name)
    if found and (types.is_temporal(found.type) or not types.is_simple(found.type)):
        scope.problem(f'regress: "{name}" is {found.type}. Make a number or a category of it.')
    return [Variable(found, found.is_number)] if found else []


def _split(text: str, *marks: str) -> list[str]:
    """At those of the marks that stand outside quotes and brackets."""
    parts, depth = [""], 0
    for token in _TOKEN.findall(text):
        depth += (token in ("(", "[")) - (token in (")", "]"))
        if depth == 0 and token in marks:
            parts.append("")
        else:
            parts[-1] += token
    return [part.strip() for part in parts]


def _is_single(scope: Scope, text: str, *marks: str) -> bool:
    return bool(text) and (text in scope or len(_split(text, *marks)) == 1)
