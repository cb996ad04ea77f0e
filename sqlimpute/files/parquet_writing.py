"""Writes Parquet: by DuckDB, unless the result has something that only Arrow's metadata can carry."""

from pathlib import Path

from sqlimpute.database import types
from sqlimpute.files.outgoing import Outgoing
from sqlimpute.files.paths import literal_pattern
from sqlimpute.files.wide_integers import exact_columns


def _needs_arrow(outgoing: Outgoing) -> bool:
    source = outgoing.source
    if any(types.is_text(outgoing.types.get(name, "")) for name in source.levels):
        return True
    if outgoing.find("is_no_parquet_interval", outgoing.of_type("INTERVAL".__eq__)):
        return True
    if source.schema is None:
        return False
    from sqlimpute.files.arrow.writing import says_more

    return says_more(source.schema)


class ParquetWriter:
    keeps = frozenset({"levels"})

    def refusals(self, outgoing: Outgoing, names: list[str]) -> list[str]:
        return []

    def write(self, outgoing: Outgoing, draft: Path) -> int:
        database = outgoing.database
        if _needs_arrow(outgoing):
            from sqlimpute.files.arrow.writing import write_parquet

            write_parquet(outgoing, draft)
        else:
            database.execute(
                "files/writing/write", path=str(draft), delimiter=None, **outgoing.select(exact_columns(outgoing))
            )
        for name in outgoing.source.levels:
            if not types.is_text(outgoing.types[name]):
                outgoing.losses.add("Parquet keeps only an order of texts, so not that of the levels of {}.", name)
        return int(database.row("files/parquet/parquet_rows", file=literal_pattern(draft))[0])
