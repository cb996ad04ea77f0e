"""Where a result goes: a file, a folder of parts, or a table in the plan's database."""

from dataclasses import dataclass, replace
from pathlib import Path

from sqlimpute.database import types
from sqlimpute.database.catalog import Catalog, Entry
from sqlimpute.database.session import Connection, StatementError
from sqlimpute.errors import FileError, counted, examples
from sqlimpute.files.addresses import Location
from sqlimpute.files.names import MAX_NAME_BYTES
from sqlimpute.files.outgoing import Outgoing, Writer
from sqlimpute.files.parquet_writing import ParquetWriter
from sqlimpute.files.part_folders import PART_FILE, PartFolder, checkpoints_beside
from sqlimpute.files.parts import Part, fits_a_folder
from sqlimpute.files.paths import COMPLETE, cant_write, location, written_format
from sqlimpute.files.source import Source
from sqlimpute.files.staging import Staging, exists, require_free, require_replaceable, require_writable, writing
from sqlimpute.files.storage import is_within
from sqlimpute.files.text.writing import TextWriter

_SAME_FORMAT = {"sas": "xport", "parquet": "arrow"}
"""By the input's format, another that stores periods and durations as it does."""


def _writer(kind: str | None) -> Writer:
    """Most need a library that is slow to import."""
    if kind in ("text", "parquet"):
        return TextWriter() if kind == "text" else ParquetWriter()
    if kind == "excel":
        from sqlimpute.files.excel.writing import ExcelWriter

        return ExcelWriter()
    if kind == "arrow":
        from sqlimpute.files.arrow.writing import ArrowWriter

        return ArrowWriter()
    from sqlimpute.files.statistical.writing import StatisticalWriter

    return StatisticalWriter(str(kind))


def _note_unkept(outgoing: Outgoing, kind: str | None, keeps: frozenset[str]) -> None:
    """What the input says about its columns, and the output has no place for."""
    source, add = outgoing.source, outgoing.losses.add
    for name in outgoing.types:
        facts = outgoing.facts(name)
        if facts.label and "labels" not in keeps:
            add("The output's format has no place for the label of {}.", name)
        if facts.value_labels and "value labels" not in keeps:
            add("The output's format has no place for the value labels of {}.", name)
        if facts.missing and not facts.tag and "missing values" not in keeps:
            add(
                "Only SPSS marks user-defined missing values, so in the output those of {} are ordinary codes.",
                name,
            )
        if name in source.levels and "levels" not in keeps:
            add("The output's format has no place for the order of the levels of {}.", name)
        if facts.stored_as and kind not in (source.kind, _SAME_FORMAT.get(str(source.kind))):
            add("The output has the stored numbers of {}, without their format.", name, facts.stored_as)


@dataclass(frozen=True)
class FileOutput:
    path: Location

    def __str__(self) -> str:
        return str(self.path)

    @property
    def kind(self) -> str | None:
        return written_format(self.path)

    @property
    def keeps(self) -> frozenset[str]:
        return _writer(self.kind).keeps

    def check(self, source: Source, overwrite: bool) -> None:
        if self.kind is None:
            raise cant_write(self.path)
        require_writable(self.path)
        if self.path.is_dir():
            raise FileError(f"Can't write {self.path}: it is a folder.")
        if self.path.exists():
            is_input = any(_is_same(file, self.path) for file in source.places)
            if is_input and len(source.files) > 1:
                raise FileError(f"The output {self.path} is one of the input's files. Write it elsewhere.")
            if not overwrite:
                raise exists(f"The output {self.path}{', which is also the input,' if is_input else ''}")
            require_free(self.path)

    def refusals(self, outgoing: Outgoing, names: list[str]) -> list[str]:
        """What the format can't hold of a result with these names, some of whose columns `outgoing` has."""
        with writing(self.path):
            found = _writer(self.kind).refusals(outgoing, names)
        return [f"Can't write {self.path}: {refusal}. Parquet and CSV can hold it." for refusal in found]

    def write(self, outgoing: Outgoing, staging: Staging, rows: int) -> None:
        """Writes a draft, which must read back with so many rows."""
        self.write_to(outgoing, staging.draft(self.path), rows)

    def write_to(self, outgoing: Outgoing, draft: Path, rows: int) -> None:
        if refusals := self.refusals(outgoing, list(outgoing.types)):
            raise FileError("\n".join(refusals))
        writer = _writer(self.kind)
        try:
            with writing(self.path):
                _require_rows(self, writer.write(outgoing, draft), rows)
        except ValueError as error:
            raise FileError(
                f"Can't write {self.path}: {str(error).rstrip('.')}{'' if str(error).endswith('?') else '.'}"
            ) from error
        _note_unkept(outgoing, self.kind, writer.keeps)


def _is_same(file: Location, other: Location) -> bool:
    return (
        file.exists() and file.samefile(other) if isinstance(file, Path) and isinstance(other, Path) else file == other
    )


@dataclass(frozen=True)
class FolderOutput:
    """Parquet in key=value folders. The key's columns are in the folders' names, and not in the files."""

    path: Location
    parts: tuple[Part, ...] = ()
    kind = "parquet"
    keeps = ParquetWriter.keeps

    def __str__(self) -> str:
        return str(self.path)

    def file_of(self, part: Part) -> Location:
        return self.path / part.folder / PART_FILE

    def check(self, source: Source, overwrite: bool) -> None:
        """Only an earlier output is ever replaced, and never a folder that holds anything else."""
        require_writable(self.path)
        if is_within(self.path, location(source.label, Path())) and source.places:
            raise FileError(f"The output {self.path} is in the input's folder. Write it elsewhere.")
        if any(is_within(file, self.path) for file in source.places):
            raise FileError(f"The output {self.path} holds the input. Write it elsewhere.")
        checkpoints = checkpoints_beside(self.path)
        if any(is_within(file, checkpoints) for file in source.places):
            raise FileError(f"The input is in {checkpoints}, which this run clears. Copy it elsewhere first.")
        self.require_named()
        if require_replaceable(self.path, PartFolder.at(self.path).own_files, "an earlier output") and not overwrite:
            raise exists(f"The output {self.path}")

    def require_named(self) -> None:
        if long := [part for part in self.parts if not part.is_named_in_full]:
            raise FileError(
                f"Can't write {self.path}: a folder's name may have {MAX_NAME_BYTES} bytes, which is too few for the "
                f"{examples('part', long, len(long))}. Write one file, or partition by a shorter code."
            )

    def refusals(self, outgoing: Outgoing, names: list[str]) -> list[str]:
        return []

    def write(self, outgoing: Outgoing, staging: Staging, rows: int) -> None:
        draft, written = staging.draft_folder(self.path, PartFolder.at(self.path).own_files), 0
        for part in self.parts:
            (draft / part.folder).mkdir(parents=True)
            written += self.write_part(outgoing, part, draft / part.folder / PART_FILE, None)
        _require_rows(self, written, rows)
        (draft / COMPLETE).touch()

    def write_part(self, outgoing: Outgoing, part: Part, draft: Path, rows: int | None) -> int:
        """`rows` is given if `outgoing` has this part alone. Returns the rows written."""
        for name, text in part.key.items():
            if not fits_a_folder(name):
                raise FileError(
                    f"Can't write {self.path}: a folder can't be named for the column \"{name}\". Rename it."
                )
            if text == "":
                outgoing.losses.add("A folder's name can't tell an empty text in {} from a missing one.", name)
        database, kept = (
            outgoing.database,
            {name: kind for name, kind in outgoing.types.items() if name not in part.key},
        )
        context = {"part": part, "rows": outgoing.rows, "types": outgoing.types, "is_among_others": rows is None}
        database.execute("parts/without_key", **context)
        rows = database.row("database/count", table="sqlimpute_part")[0] if rows is None else rows
        levels = {name: found for name, found in outgoing.source.levels.items() if name in kept}
        keys = {name: outgoing.types[name] for name in part.key}
        _note_unkept(replace(outgoing, types=keys), self.kind, frozenset())
        own = Outgoing(database, "sqlimpute_part", kept, replace(outgoing.source, levels=levels), outgoing.losses)
        FileOutput(self.file_of(part)).write_to(own, draft, rows)
        return rows


def _require_rows(output: object, found: int, rows: int) -> None:
    if found != rows:
        raise FileError(
            f"Can't write {output}: it reads back with {counted(found, 'row')} instead of {rows:,}. Is the disk full?"
        )


@dataclass(frozen=True)
class TableOutput:
    entry: Entry
    is_new: bool
    is_hidden: bool
    """The caller has a temporary table or view that the same name finds first."""

    @classmethod
    def named(cls, connection: Connection, name: str) -> "TableOutput":
        catalog = Catalog(connection)
        place = catalog.place(name)
        found, first = catalog.find(place.sql), catalog.find(name)
        return cls(found or place, found is None, first is not None and first.is_temporary)

    def __str__(self) -> str:
        return f"table {self.entry}"

    @property
    def kind(self) -> str:
        return "table"

    @property
    def keeps(self) -> frozenset[str]:
        return frozenset()

    def check(self, source: Source, overwrite: bool) -> None:
        if self.entry.is_view:
            raise FileError(f'Can\'t write the table "{self.entry}": a view has that name.')
        if not self.is_new and not overwrite:
            raise exists(f'The table "{self.entry}"')

    def refusals(self, outgoing: Outgoing, names: list[str]) -> list[str]:
        return []

    def write(self, outgoing: Outgoing, staging: Staging, rows: int) -> None:
        """Writes the table in the caller's transaction."""
        database = outgoing.database
        with writing(self):
            try:
                database.execute(
                    "files/writing/write_table", rows=outgoing.rows, table=self.entry.sql, is_new=self.is_new
                )
            except StatementError as error:
                if "write-write conflict" not in str(error):
                    raise
                raise FileError(
                    f"Can't write {self}: an open transaction has changed it. Commit that first."
                ) from error
            _require_rows(self, database.row("database/count", table=self.entry.sql)[0], rows)
        if self.is_hidden:
            outgoing.losses.add_whole(
                f'A temporary table or view hides the table "{self.entry}". Read the result as {self.entry.sql}.'
            )
        levels = outgoing.source.levels
        outgoing.source.levels = {name: levels[name] for name in levels if not types.is_enum(outgoing.types[name])}
        _note_unkept(outgoing, self.kind, self.keeps)


Output = FileOutput | FolderOutput | TableOutput
