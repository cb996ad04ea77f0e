"""What reading or writing changed, by column."""

from collections.abc import Callable

_NAMED = 50


class Losses:
    """Columns that lost the same thing share one warning."""

    def __init__(self) -> None:
        self._columns: dict[str, dict[str, str | None]] = {}
        self._others: list[str] = []

    def add(self, sentence: str, name: str, example: str | None = None) -> None:
        """The sentence has {} where the columns go."""
        self._columns.setdefault(sentence, {}).setdefault(name, example)

    def add_whole(self, sentence: str) -> None:
        """One that is about no column."""
        self._others.append(sentence)

    def warnings(self, matters: Callable[[str], bool] = lambda name: True) -> list[str]:
        found = list(self._others)
        for sentence, examples in self._columns.items():
            names = [f"{name} ({example})" if example else name for name, example in examples.items() if matters(name)]
            more = f" and {len(names) - _NAMED:,} more" if len(names) > _NAMED else ""
            listed = f"column{'s' if len(names) > 1 else ''} {', '.join(names[:_NAMED])}{more}"
            found += [sentence.replace("{}", listed, 1)] if names else []
        return found


def shown(value: object) -> str:
    """A value as an example in a message."""
    text = repr(value) if isinstance(value, str) else str(value)
    return text if len(text) <= 40 else f"{text[:30]}...{text[-7:]}"
