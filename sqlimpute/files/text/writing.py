"""Writes delimited text."""

from pathlib import Path

from sqlimpute.database import types
from sqlimpute.errors import FileError
from sqlimpute.files.outgoing import Outgoing, converted
from sqlimpute.files.text.opening import TextFile
from sqlimpute.files.text.records import numbered_records


class TextWriter:
    keeps = frozenset[str]()

    def refusals(self, outgoing: Outgoing, names: list[str]) -> list[str]:
        return []

    def write(self, outgoing: Outgoing, draft: Path) -> int:
        name, source = draft.name.lower().removesuffix(".gz"), outgoing.source
        delimiter = "\t" if name.endswith((".tsv", ".tab")) else source.delimiter or ","
        if name.endswith(".csv") and delimiter == "\t":
            delimiter = ","
        outgoing.note_texts(lambda sql_type: not types.is_nested(sql_type) and sql_type != "BLOB")
        # The columns that keep their text have decimal commas, so the others get them too.
        floats = outgoing.of_type(types.is_float) if source.delimiter is not None and source.decimal == "," else []
        [written] = outgoing.database.row(
            "files/writing/write",
            path=str(draft),
            delimiter=delimiter,
            is_compressed=draft.suffix.lower() == ".gz",
            **outgoing.select({name: converted("with_commas", name) for name in floats}),
        )
        file = TextFile(draft)
        try:
            lines = file.count_lines()[0]
            return written if lines - 1 == written else sum(1 for _ in numbered_records(file, delimiter, False)) - 1
        except FileError as error:
            raise ValueError("it can't be read back") from error
