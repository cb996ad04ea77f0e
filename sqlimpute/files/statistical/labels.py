"""Fits labels and user-defined missing values to what SAS, Stata and SPSS can hold."""

from typing import Any

import pandas as pd

from sqlimpute.database import types
from sqlimpute.files.outgoing import Outgoing

_COLUMN_LABEL = {"stata": 80, "spss": 255, "xport": 255}
_VALUE_LABEL = {"stata": 32_000, "spss": 120}
_FILE_LABEL = {"stata": 80, "spss": 64, "xport": 40}
"""In bytes."""
_LARGEST_STATA_CODE = 2_147_483_620


def _cut(text: str, size: int) -> str:
    return text.encode()[:size].decode(errors="ignore")


class Labels:
    """`frame` is what will be written, and `tags` are the tagged missing values in its columns."""

    def __init__(self, outgoing: Outgoing, kind: str, frame: pd.DataFrame, tags: dict[str, list[str]]) -> None:
        self._outgoing, self._kind, self._tags = outgoing, kind, tags
        self._facts = {str(name): outgoing.facts(str(name)) for name in frame.columns}
        self._is_text = {name: frame[name].dtype != float and name not in tags for name in self._facts}

    def _is_same_scale(self, name: str) -> bool:
        """A date's labels and missing values are numbers of the input's own calendar."""
        return not types.is_moment(self._outgoing.types[name]) or self._outgoing.source.kind == self._kind

    def _value_labels(self, name: str) -> dict[Any, str]:
        """Stata labels only whole numbers and tags; SPSS labels numbers or texts, by the column's type."""
        labels = self._facts[name].value_labels if self._is_same_scale(name) else {}
        if self._kind == "spss":
            return {value: label for value, label in labels.items() if isinstance(value, str) == self._is_text[name]}
        numbers = {value: label for value, label in labels.items() if not isinstance(value, str)}
        whole = {
            int(value): label
            for value, label in numbers.items()
            if value % 1 == 0 and abs(value) <= _LARGEST_STATA_CODE
        }
        letters = {
            value.lower(): label for value, label in labels.items() if isinstance(value, str) and len(value) == 1
        }
        return (
            {} if self._is_text[name] else whole | {key: label for key, label in letters.items() if "a" <= key <= "z"}
        )

    def options(self) -> dict[str, Any]:
        """The arguments of pyreadstat's writer."""
        kind, facts, source = self._kind, self._facts, self._outgoing.source
        options: dict[str, Any] = {
            "file_label": _cut(source.title or "", _FILE_LABEL[kind]),
            "column_labels": {
                name: _cut(fact.label, _COLUMN_LABEL[kind]) for name, fact in facts.items() if fact.label
            },
        }
        if kind == "xport":
            return options
        labels = {name: kept for name in facts if (kept := self._value_labels(name))}
        options["variable_value_labels"] = {
            name: {value: _cut(label, _VALUE_LABEL[kind]) for value, label in kept.items()}
            for name, kept in labels.items()
        }
        if kind == "stata":
            labelled = {name: [value for value in kept if isinstance(value, str)] for name, kept in labels.items()}
            tags = {name: sorted({*self._tags.get(name, ()), *labelled.get(name, ())}) for name in facts}
            return options | {"missing_user_values": {name: letters for name, letters in tags.items() if letters}}
        options["note"] = [_cut(note, 80) for note in source.notes] or None
        options["variable_measure"] = {name: fact.measure for name, fact in facts.items() if fact.measure}
        options["missing_ranges"] = {name: ranges for name in facts if (ranges := self._missing(name))}
        return options

    def _missing(self, name: str) -> list[Any]:
        """SPSS has room for three values, or one and a range."""
        spans = self._facts[name].missing if self._is_same_scale(name) else []
        is_text = self._is_text[name]
        spans = [
            span for span in spans if isinstance(span[0], str) == is_text and len(str(span[0]).encode()) * is_text <= 8
        ]
        if sum(1 if low == high else 2 for low, high in spans) > 3:
            return []
        return [low if low == high else {"lo": low, "hi": high} for low, high in spans]

    def note_changes(self, meta: Any) -> None:
        """`meta` is what was read back."""
        losses = self._outgoing.losses
        for name, facts in self._facts.items():
            if (facts.label or "").strip() != (meta.column_names_to_labels.get(name) or "").strip():
                losses.add("The output's format has no room for the whole label of {}, which was cut.", name)
            if self._kind == "spss" and len(facts.missing) > len(meta.missing_ranges.get(name, ())):
                losses.add("The user-defined missing values of {} don't fit SPSS, and are ordinary codes.", name)
            read = meta.variable_value_labels.get(name, {})
            for value, label in facts.value_labels.items() if self._kind != "xport" else ():
                found = read.get(value, read.get(value.lower()) if isinstance(value, str) else None)
                if found is None and label:
                    losses.add(
                        "The output's format can't hold all the value labels of {}.", name, f"{value}: {label[:40]}"
                    )
                elif (found or "").strip() != label.strip():
                    losses.add(
                        "The output's format has no room for the whole value labels of {}, which were cut.", name
                    )
