"""What a caller gives besides the plan, and where that and the plan put the input, the database and the output."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from sqlimpute.compile.scope import WholeDesign
from sqlimpute.database import attaching
from sqlimpute.database.catalog import Catalog
from sqlimpute.database.quoting import fold
from sqlimpute.database.session import Connection, Database
from sqlimpute.engine.plan import PlanContent
from sqlimpute.errors import FileError, PlanError
from sqlimpute.files.parts import Part
from sqlimpute.files.paths import format_of, located, location, may_be_table
from sqlimpute.files.writers import FileOutput, FolderOutput, Output, TableOutput

Name = str | os.PathLike[str]
NO_OUTPUT = "The plan: output is required, unless --output is given."


@dataclass(frozen=True)
class Options:
    data: object = None
    output: Name | None = None
    database: Name | None = None
    connection: Connection | None = None
    seed: int | None = None
    threads: int | None = None
    memory_limit: str | None = None
    will_write: bool = False
    is_audited: bool = False
    source_plan: PlanContent | None = None
    """A plan whose input, database and [read] stand in for this one's."""
    tables: Mapping[str, object] = field(default_factory=dict)
    """Data for the names that steps give as donor_input."""
    folder: Path = field(default_factory=Path.cwd)
    """The one that these paths are relative to."""
    widened: frozenset[str] = frozenset()
    """The input's columns of whole numbers for which an earlier attempt had fractions."""
    part: Part | None = None
    """Set if `data` has the rows of one part. Those and `tables` then need no database."""
    whole_design: WholeDesign | None = None

    def _chosen(self, plan: PlanContent, given: object, planned: str | None) -> tuple[object, Path]:
        """A setting, and the folder that it is relative to."""
        return (planned, plan.folder) if given is None else (given, self.folder)

    def seed_of(self, plan: PlanContent) -> int:
        return plan.settings.seed if self.seed is None else self.seed

    def input_of(self, plan: PlanContent) -> tuple[object, Path]:
        reading = self.source_plan or plan
        data, folder = self._chosen(reading, self.data, reading.settings.input)
        if data is None:
            raise PlanError("The plan: input is required, unless the data is given another way.")
        return data, folder

    def database_of(self, plan: PlanContent) -> Path | None:
        """A caller's connection stands in for the plan's database."""
        reading = self.source_plan or plan
        name, folder = self._chosen(reading, self.database, reading.settings.database)
        return located(name, folder) if isinstance(name, str | os.PathLike) and self.connection is None else None

    def attached_by(self, plan: PlanContent) -> dict[str, Path]:
        reading = self.source_plan or plan
        return {name: located(path, reading.folder) for name, path in reading.settings.attach.items()}

    def connect(self, plan: PlanContent) -> Database:
        attached = self.attached_by(plan)
        if self.connection is not None:
            if not isinstance(self.connection, Connection):
                raise PlanError(f"connection should be a DuckDB connection, not {type(self.connection).__name__}.")
            for name in attached:
                if not Catalog(self.connection).has_database(name):
                    raise PlanError(f'[attach]: attach "{name}" to the connection yourself. We don\'t change it.')
            database = Database.beside(self.connection)
        else:
            output = self.output or plan.settings.output
            database = Database.open(
                None if self.part else self.database_of(plan),
                writable=self.will_write and output is not None and self._may_be_table(plan, os.fspath(output)),
                threads=self.threads,
                memory_limit=self.memory_limit,
            )
        try:
            attaching.attach(database, {} if self.part or self.connection else attached)
            if self.connection or (self.database_of(plan) and not self.part):
                database.refuse_hidden_functions()
        except BaseException:
            database.close()
            raise
        return database

    def catalog_of(self, plan: PlanContent, database: Database) -> Connection | None:
        """Where the names of tables are looked up, if anywhere."""
        return self.connection or (database.connection if self.database_of(plan) or self.attached_by(plan) else None)

    @staticmethod
    def _may_be_table(plan: PlanContent, name: str) -> bool:
        return may_be_table(name) and not (plan.settings.partition and "/" in name.replace(os.sep, "/"))

    def output_of(self, plan: PlanContent, database: Database) -> Output | None:
        name, folder = self._chosen(plan, self.output, plan.settings.output)
        if not isinstance(name, str | os.PathLike):
            return None
        if self.database_of(plan) is not None and self._may_be_table(plan, os.fspath(name)):
            try:
                return table_output(plan, database.connection, os.fspath(name))
            except FileError:
                if format_of(os.fspath(name)) is None:
                    raise
        return file_output(plan, name, folder)


def file_output(plan: PlanContent, name: Name, folder: Path) -> FileOutput | FolderOutput:
    path = location(name, folder)
    is_folder = plan.settings.partition and ("." not in path.name or os.fspath(name).endswith(("/", os.sep)))
    return FolderOutput(path) if is_folder else FileOutput(path)


def table_output(plan: PlanContent, connection: Connection, name: str) -> TableOutput:
    output = TableOutput.named(connection, name)
    if fold(output.entry.catalog) in map(fold, plan.settings.attach):
        raise FileError(f'Can\'t write the table "{name}": [attach] opens "{output.entry.catalog}" read-only.')
    return output
