"""Notes where the reading of a column may not be what its author meant, and what it changes."""

from sqlimpute.database import types
from sqlimpute.database.quoting import loosely
from sqlimpute.files.input import KEEP, not_a_number, note_rounding
from sqlimpute.files.losses import shown
from sqlimpute.files.source import Hints, Source
from sqlimpute.files.text.kinds import TEXT_MARKERS, Kinds, is_declared_number
from sqlimpute.files.text.readings import WITH_COMMA, WITH_POINT, Reading, fitting_formats, may_be_digit_dates

_OTHERWISE = 'If it holds text, give the column type = "category".'


def note_doubts(name: str, kinds: Kinds, reading: Reading, source: Source, hints: Hints) -> None:
    keys = hints.keys(name)
    if keys.type == "text":
        return
    if not kinds.found:
        # With no value beside it, nothing shows that NA isn't Namibia.
        word = kinds.examples.get("marker") if hints.read.missing is None else None
        if (example := word or kinds.traits.get("trimmed")) and keys.type is None:
            source.tidied.add(f"Every cell was read as missing in {{}}. {KEEP}", name, shown(example))
        return
    if reading.type == "VARCHAR" and "padded" in kinds.found and kinds.found <= {"padded", *WITH_POINT}:
        source.padded[name] = kinds.examples["padded"]
    if reading.is_words:
        _note_tidying(name, kinds, source, hints)
        if keys.type != "category" and not any(isinstance(level, str) for level in keys.levels):
            _note_text(name, kinds, source, hints)
    elif types.is_number(reading.type):
        _note_numbers(name, kinds, reading, source, hints)
    if any("%y" in day for day in reading.formats):
        source.losses.add("The two-digit years of {} were read as 1969 to 2068.", name)
    if not reading.formats and may_be_digit_dates(name, kinds, hints):
        source.doubts[name] = (
            f"Column \"{name}\" isn't read as dates: date_format doesn't fit {kinds.traits['no_digit_date']!r}. "
            'If that means missing, list it under missing in [read]; if the column holds numbers, set type = "number".'
        )


def _note_tidying(name: str, kinds: Kinds, source: Source, hints: Hints) -> None:
    keys, traits = hints.keys(name), kinds.traits
    if "trimmed" in traits:
        source.tidied.add(f"White space around the text was dropped in {{}}. {KEEP}", name, shown(traits["trimmed"]))
    word = traits.get("missing_word")
    if word is None or hints.read.missing is not None or word in (*keys.missing, *keys.levels):
        return
    sentence = f"A word was read as missing in {{}}. {KEEP} Or list the words that are missing under missing in [read]."
    # Beside empty cells, or in a declared category, N/A is likely an answer.
    is_answer = "not_applicable" in traits and (keys.type == "category" or "gap" in traits)
    is_changed = is_answer and loosely(name) in hints.constants
    (source.losses if is_changed else source.tidied).add(sentence, name, shown(traits.get("not_applicable", word)))


def _note_text(name: str, kinds: Kinds, source: Source, hints: Hints) -> None:
    """These matter only if the plan uses the column."""
    found = kinds.found
    example = kinds.examples[max(found, key=lambda kind: (kind != "integer", kind))]
    stray = kinds.examples.get("text", example)
    if "short date" in found and all(kind == "short date" or kind.startswith("day ") for kind in found):
        source.ambiguities[name] = (
            f"dates such as {kinds.examples['short date']!r} don't say their century, and can be read in more than one "
            f'way. Set date_format under [read] with %y for the year, such as "%d/%m/%y". {_OTHERWISE}'
        )
    elif fitting_formats(found, hints):
        source.ambiguities[name] = (
            f"dates such as {example!r} can be read in more than one way. "
            f'Set date_format under [read], such as "%d/%m/%Y". {_OTHERWISE}'
        )
    elif found <= WITH_POINT | WITH_COMMA:
        source.ambiguities[name] = (
            f"it is unclear what the decimal mark in {example!r} is. Set decimal under [read]. {_OTHERWISE}"
        )
    elif is_declared_number(name, hints):
        source.ambiguities[name] = not_a_number(stray)
    elif "text" not in found and "padded" in found:
        source.doubts[name] = (
            f'Column "{name}" is read as text because of the leading zero in {kinds.examples["padded"]!r}. '
            f'If it holds numbers, set type = "number". {_OTHERWISE}'
        )
    elif sum(kinds.counts[kind] for kind in found - {"text"}) > kinds.counts.get("text", 0):
        source.doubts[name] = (
            f'Column "{name}" is read as text because of values such as {stray!r}. If it '
            f'holds numbers and that means missing, list it under missing and set type = "number". {_OTHERWISE}'
        )
    elif hints.read.missing is None and kinds.examples.get("marker", ".") not in (
        *TEXT_MARKERS,
        *hints.keys(name).missing,
    ):
        source.doubts[name] = (
            f'Column "{name}" holds text, so {kinds.examples["marker"]!r} is read as a value. If it means missing, '
            'list it under missing; if not, give the column type = "category".'
        )


def _note_numbers(name: str, kinds: Kinds, reading: Reading, source: Source, hints: Hints) -> None:
    traits, found = kinds.traits, kinds.found
    long = traits.get("many_digits") or kinds.examples.get("code") or kinds.examples.get("long integer")
    if long and reading.type == "DOUBLE" and (source.kind != "excel" or "many_digits" not in traits):
        note_rounding(source, name, long, hints)
    if is_declared_number(name, hints):
        return
    grouped = sorted(found & {"1 234", "1,234,567", "1.234.567", "1,234" if reading.decimal == "." else "1.234"})
    # No list of answers has a code that begins with 0, or decimals.
    is_proven = "round_group" in traits or reading.type == "DOUBLE" or hints.read.decimal is not None
    if grouped and reading.decimal and not is_proven:
        source.losses.add(
            f"Groups of three digits were read as thousands in {{}}, but may be lists of codes. {KEEP} "
            'If they are numbers, give it type = "number".',
            name,
            shown(kinds.examples[grouped[0]]),
        )
