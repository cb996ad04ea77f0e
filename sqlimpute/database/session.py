"""A connection that runs rendered statements and records those that make the result."""

import re
import threading
import weakref
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path
from secrets import token_hex
from typing import TYPE_CHECKING, Any, cast

import duckdb

from sqlimpute.database.statements import Definition
from sqlimpute.database.templates import render
from sqlimpute.errors import FileError, ImputationError, PlanError, SqlimputeError
from sqlimpute.scratch import Scratch

if TYPE_CHECKING:
    import numpy.typing as npt
    import pyarrow as pa

Connection = duckdb.DuckDBPyConnection
Relation = duckdb.DuckDBPyRelation
Row = tuple[Any, ...]
DUCKDB_VERSION = f"v{duckdb.__version__}"

# Everything that a result depends on and that a caller's database may have set otherwise.
SETTINGS: dict[str, bool | int | str] = {
    "preserve_insertion_order": True,
    "default_order": "asc",
    "default_null_order": "nulls_last",
    "default_collation": "",
    "integer_division": False,
    "ieee_floating_point_ops": True,
    # A misestimated filter otherwise turns an as-of join into a comparison of all pairs.
    "asof_loop_join_threshold": 0,
}
ZONE: dict[str, bool | int | str] = {"TimeZone": "UTC", "Calendar": "gregorian"}
# DuckDB's defaults for what bears on how our statements are read, and on how rows and errors come back.
_DEFAULTS: dict[str, bool | int | str] = {
    "dialect_compatibility_mode": "none",
    "preserve_identifier_case": "preserve_case",
    "disable_timestamptz_casts": False,
    "binary_as_string": False,
    "errors_as_json": False,
    "arrow_lossless_conversion": False,
    "arrow_output_list_view": False,
    "arrow_large_buffer_size": False,
    "arrow_output_version": "1.0",
}
_ROWS_FOR_THREADS = 25_000


class StatementError(SqlimputeError):
    """DuckDB refused a statement. Callers that know the cause raise a better error from it."""

    def __init__(self, error: duckdb.Error, sql: str) -> None:
        self.detail = str(error)
        self.sql = sql
        first_line = self.detail.split("\n", 1)[0]
        super().__init__(first_line.split(" Error: ", 1)[-1].rstrip(".") + ".")

    def __reduce__(self) -> tuple[type[SqlimputeError], tuple[str]]:
        """A worker sends only its words."""
        return SqlimputeError, (str(self),)


@contextmanager
def translated(sql: str) -> Iterator[None]:
    """Turns DuckDB's errors into ours."""
    try:
        yield
    except duckdb.OutOfMemoryException as error:
        raise ImputationError(
            f"Out of memory: {StatementError(error, sql)} Raise --memory-limit, or lower --threads."
        ) from error
    except duckdb.ConnectionException as error:
        if "different configuration" in str(error):
            raise StatementError(error, sql) from error
        raise SqlimputeError(
            "The connection is closed. Read or write a result before closing it or the connection it came from."
        ) from error
    except duckdb.InterruptException:
        raise KeyboardInterrupt from None
    except duckdb.Error as error:
        raise StatementError(error, sql) from error
    except RuntimeError as error:
        if "interrupted" in str(error).lower():
            raise KeyboardInterrupt from None
        raise


@contextmanager
def error_context(where: str) -> Iterator[None]:
    """Names the place in the plan at which a statement failed.

    An expression can bind and still fail on a value, such as text that it casts to a number.
    """
    try:
        yield
    except StatementError as error:
        if error.detail.startswith(("Conversion", "Invalid Input", "Out of Range")):
            raise PlanError(f"{where}: an expression fails on the data: {error}") from error
        raise ImputationError(f"{where}: {error}") from error


def query(connection: Connection, template: str, /, **context: object) -> list[Row]:
    sql = render(template, **context)
    with translated(sql):
        return connection.execute(sql).fetchall()


_OPEN: "weakref.WeakSet[Database]" = weakref.WeakSet()
_AHEAD: "list[Future[Database]]" = []


def interrupt_all() -> None:
    """Stops the running statements; for another thread to call."""
    for database in list(_OPEN):
        with suppress(duckdb.Error):
            database.connection.interrupt()


def _part_with(connection: Connection, companions: "list[Database]", catalogs: list[str]) -> None:
    while companions:
        companions[-1].close()
        companions.pop()
    while catalogs:
        # A caller who closes their connection closes ours.
        with suppress(duckdb.ConnectionException):
            connection.execute(render("database/detach", name=catalogs[-1]))
        catalogs.pop()


def _release(connection: Connection, folders: list[Scratch], companions: "list[Database]", catalogs: list[str]) -> None:
    _part_with(connection, companions, catalogs)
    connection.close()
    for folder in folders:
        folder.remove()


def why_not_open(error: StatementError) -> str:
    if re.search(r"\block\b|another process|Sharing violation", str(error)) or "already open in" in error.detail:
        return "another program has it open. Close that program and run again."
    if "different configuration" in str(error) or "file handle conflict" in str(error):
        return "this program already has it open. Pass that connection as `connection`."
    return str(error)


class Database:
    """Our own connection. Its temporary tables and settings are invisible to any other."""

    def __init__(self, connection: Connection, spill: Scratch | None = None) -> None:
        self.connection = connection
        self.script: list[str] = []
        self.cores = 1
        """How many threads it may use."""
        self.name = ""
        self.is_callers = False
        """It is in a caller's database, whose settings aren't ours to change, and where nothing may be left."""
        self.recorded = 0
        """How many statements it has run that the result depends on."""
        self._threads = 1
        self._settings: dict[str, bool | int | str] = {}
        self._companions: list[Database] = []
        self._catalogs: list[str] = []
        self._folders = [spill] if spill else []
        self._definitions: dict[str, Definition] = {}
        self._notes: Sequence[list[str]] = ()
        self._hidden_calls: re.Pattern[str] | None = None
        self._is_stopped = False
        self._fetching = threading.Lock()
        _OPEN.add(self)
        self._finalizer = weakref.finalize(self, _release, connection, self._folders, self._companions, self._catalogs)
        connection.execute("set python_enable_replacements = false; set enable_progress_bar = false")
        self.set(SETTINGS)

    @classmethod
    def open(
        cls,
        path: Path | None = None,
        *,
        writable: bool = False,
        threads: int | None = None,
        memory_limit: str | None = None,
    ) -> "Database":
        """Opens a database file, or one in memory. Spill files go to a private folder."""
        if path is not None and not path.is_file():
            raise FileError(f"The database {path} doesn't exist.")
        if path is not None and _AHEAD:
            _AHEAD.pop().result().close()
        database = _AHEAD.pop().result() if _AHEAD else cls._connect(path, writable)
        for name, value in (("threads", threads), ("memory_limit", memory_limit)):
            if value is not None:
                try:
                    database.execute("database/limit", name=name, value=value)
                except StatementError as error:
                    database.close()
                    raise PlanError(f"Can't set {name} to {value}: {error}") from error
        database.cores = database._threads = threads or database.cores
        return database

    @classmethod
    def _connect(cls, path: Path | None, writable: bool) -> "Database":
        spill = Scratch()
        config: dict[str, Any] = {"temp_directory": str(spill.path), "autoinstall_known_extensions": False}
        try:
            with translated(""):
                connection = duckdb.connect(
                    ":memory:" if path is None else str(path),
                    read_only=path is not None and not writable,
                    config=config,
                )
        except StatementError as error:
            spill.remove()
            raise FileError(f"Can't open the database {path}: {why_not_open(error)}") from error
        database = cls(connection, spill)
        database.cores, database.name = database.row("database/state")
        return database

    @classmethod
    def open_ahead(cls) -> None:
        """Has the next database in memory start on another thread, while this one goes on importing."""
        pool = ThreadPoolExecutor(1)
        _AHEAD.append(pool.submit(cls._connect, None, False))
        pool.shutdown(wait=False)

    @classmethod
    def beside(cls, connection: Connection) -> "Database":
        """A second connection to the caller's database, so that theirs keeps its state."""
        try:
            with translated(""):
                database = cls(connection.cursor())
        except StatementError as error:
            if "locked" not in str(error):
                raise
            raise PlanError(
                "The connection's configuration is locked, and a run needs settings of its own. "
                'Give connection.table("name") as the data, and leave out connection.'
            ) from error
        database.is_callers = True
        database.set(_DEFAULTS)
        database.forget_last()
        database.cores, database.name = database.row("database/state")
        return database

    def refuse_hidden_functions(self) -> None:
        """From here on, refuses a statement that would call a macro of the database's in place of DuckDB's function."""
        if names := [re.escape(name) for (name,) in self.rows("database/hiding_macros")]:
            self._hidden_calls = re.compile(rf"\b({'|'.join(names)})\(", re.IGNORECASE)

    def close(self) -> None:
        self._finalizer()

    def new_folder(self) -> Path:
        """A private one, which is removed when this closes."""
        self._folders.append(Scratch())
        return self._folders[-1].path

    def companion(self) -> "Database":
        """Another connection to this database, with the same settings, for another thread. It closes with this one."""
        companion = Database(self.connection.cursor())
        companion.set(self._settings)
        companion._hidden_calls = self._hidden_calls
        self._companions.append(companion)
        return companion

    def new_catalog(self) -> str:
        """A hidden one in memory, for tables that it shares with its companions. Returns its name."""
        self._catalogs.append(f"sqlimpute_{token_hex(16)}")
        self.execute("database/attach_hidden", name=self._catalogs[-1])
        return self._catalogs[-1]

    def part_with_companions(self) -> None:
        """Closes them and drops the shared catalogs, as closing this connection would."""
        with translated(""):
            _part_with(self.connection, self._companions, self._catalogs)

    def stop(self) -> None:
        """From another thread: ends the running statement, and refuses all later ones."""
        self._is_stopped = True
        self.connection.interrupt()

    def set(self, settings: dict[str, bool | int | str]) -> None:
        self._settings |= settings
        self.run("database/settings", settings=settings)

    def use_utc(self) -> None:
        """For times with a zone, whose days and texts would else depend on the machine or on a caller's settings."""
        self.set(ZONE)
        if self.script[-1] in self.script[:-1]:
            self.forget_last()

    @contextmanager
    def threads_for(self, rows: int) -> Iterator[None]:
        before = self._threads
        self.use_threads_for(rows)
        yield
        self._use_threads(before)

    def use_threads_for(self, rows: int) -> None:
        """For statements on this many rows. On few, waking other threads costs more than they save."""
        self._use_threads(self.cores if rows >= _ROWS_FOR_THREADS else 1)

    def _use_threads(self, count: int) -> None:
        if count != self._threads and not self.is_callers:
            self._threads = count
            self.execute("database/limit", name="threads", value=count)

    def _execute(self, sql: str, fetch: bool = False) -> list[Row]:
        if self._is_stopped:
            raise KeyboardInterrupt
        if self._hidden_calls and (call := self._hidden_calls.search(sql)):
            raise FileError(
                f'The database has a macro "{call[1]}", which hides the function of DuckDB\'s that the run needs. '
                "Give the macro another name, or move it out of the schema main."
            )
        for notes in self._notes:
            notes.append(sql)
        with self._fetching, translated(sql):
            self.connection.execute(sql)
            return self.connection.fetchall() if fetch else []

    def run(self, template: str | Path, /, **context: object) -> None:
        """Runs a statement that the result depends on, and adds it to the script."""
        sql = render(template, **context)
        self.recorded += 1
        self._execute(sql)
        self.script.append(sql)

    def define(self, template: str, /, **context: object) -> None:
        """Makes views or macros that several steps may share. One that is already as wanted is left alone."""
        for sql in map(Definition, render(template, **context).split(";\n\n")):
            if self._definitions.get(sql.name) != sql:
                self._execute(sql)
                self._definitions[sql.name] = sql
            self.script.append(sql)

    def execute(self, template: str, /, **context: object) -> None:
        """Runs a statement that only checks, reports or writes."""
        self._execute(render(template, **context))

    def forget_last(self) -> None:
        """Takes the last statement out of the script, because the next one replaces what it made."""
        self.script.pop()

    @contextmanager
    def recording(self, statements: list[str]) -> Iterator[None]:
        """Adds the statements run inside to this list instead of the script."""
        script, self.script = self.script, statements
        try:
            yield
        finally:
            self.script = script

    @contextmanager
    def noting(self, lists: Sequence[list[str]]) -> Iterator[None]:
        """Adds all statements inside to each list, though they are no part of the script."""
        before, self._notes = self._notes, lists
        try:
            yield
        finally:
            self._notes = before

    def rows(self, template: str, /, **context: object) -> list[Row]:
        """Fetches a small answer: one whose size doesn't grow with the data."""
        return self._execute(render(template, **context), fetch=True)

    def row(self, template: str, /, **context: object) -> Row:
        return self.rows(template, **context)[0]

    def columns(self, template: str, /, **context: object) -> dict[str, str]:
        """The names and types of a query's columns, without running it."""
        described = self.rows("database/describe", query=render(template, **context))
        return {row[0]: row[1] for row in described}

    def arrays(self, template: str, /, **context: object) -> "list[npt.NDArray[Any]]":
        """Each column of numbers or texts in NumPy. One that has a NULL is a masked array."""
        sql = render(template, **context)
        with translated(sql):
            return cast("list[npt.NDArray[Any]]", [*self.connection.execute(sql).fetchnumpy().values()])

    def arrow(self, template: str, /, **context: object) -> "pa.Table":
        sql = render(template, **context)
        with translated(sql):
            return self.connection.sql(sql).to_arrow_table()

    def batches(self, size: int, template: str, /, **context: object) -> "Iterator[pa.RecordBatch]":
        """Even an empty result has one."""
        import pyarrow as pa

        sql = render(template, **context)
        with translated(sql):
            reader = self.connection.sql(sql).to_arrow_reader(size)
            yield next(reader, None) or pa.RecordBatch.from_pylist([], reader.schema)
            yield from reader

    def register(self, name: str, data: object) -> None:
        with translated(""):
            self.connection.register(name, data)

    @contextmanager
    def transaction(self) -> Iterator[None]:
        self._execute("begin")
        try:
            yield
        except BaseException:
            self._execute("rollback")
            raise
        self._execute("commit")
