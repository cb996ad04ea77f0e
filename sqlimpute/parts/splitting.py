"""Checks the plan once, and finds each part's rows: by their folders where it can, and else by sorting the input."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import closing
from dataclasses import astuple, replace
from pathlib import Path

from sqlimpute.audit import manifest
from sqlimpute.compile.scope import WholeDesign
from sqlimpute.database.quoting import loosely
from sqlimpute.database.session import StatementError
from sqlimpute.database.templates import render
from sqlimpute.engine.run import Run
from sqlimpute.errors import FileError, PlanError
from sqlimpute.files import storage
from sqlimpute.files.addresses import Location
from sqlimpute.files.handover import Staged, portable
from sqlimpute.files.parquet import folder_keys, folder_types
from sqlimpute.files.parquet_schemas import borrow_types
from sqlimpute.files.parts import Key, Part, fits_a_folder, parts_with
from sqlimpute.files.paths import Listing, is_parquet
from sqlimpute.files.readers import find
from sqlimpute.files.writers import FolderOutput
from sqlimpute.parts.checkpoints import signature
from sqlimpute.parts.crossing import crossings
from sqlimpute.parts.job import Job, Split, Task
from sqlimpute.plan.limits import MAX_PARTS
from sqlimpute.publishing import early_refusals, keeps_text, problems_with, reading_losses

_MOST_CLUSTERS = 100_000
"""Each part's run.sql lists its own."""
Found = list[tuple[Part, Listing | Staged, object]]
"""Each part with its data, and with something that changes when that does."""


def split_input(job: Job) -> Split:
    job.check_worker()
    if not _makes_replicates(job) and (listing := _partitioned(job)):
        first = replace(listing, files=listing.files[:1], folder_types=folder_types(listing))
        with Run.open(job.plan, replace(job.options, data=first)) as run:
            keys = _checked(job, run, listing.files)
            if not run.source.is_typed_by_values and (found := _by_folders(run, keys, listing, first)):
                return _split(job, run, found, listing.files, _readers(job, listing, found))
    with Run.open(job.plan, job.options) as run:
        keys = _checked(job, run, run.source.places)
        try:
            found = _by_sorting(job, run, keys)
        except StatementError as error:
            raise FileError(f"Can't split {run.source.label}: {error}") from error
        run.source.require_unchanged()
        return _split(job, run, found, run.source.places)


def _makes_replicates(job: Job) -> bool:
    design = job.plan.settings.design
    return design is not None and not design.replicate_weights and job.plan.adds_rows


def _whole_designs(job: Job, run: Run, parts: int) -> list[WholeDesign | None]:
    """One for each part, once the input is sorted."""
    design, names = run.scope.design, {name: f"value_{number}" for number, name in enumerate(run.source.columns, 1)}
    if design is None or not _makes_replicates(job):
        return [None] * parts
    strata, keys = (
        [names[column.name] for column in columns] for columns in (design.strata, design.key(run.scope.ids))
    )
    by_row = not design.clusters and not run.scope.ids
    lines = run.database.rows("parts/clusters", strata=strata, keys=keys, by_row=by_row, most=_MOST_CLUSTERS)
    if len(lines) > _MOST_CLUSTERS:
        raise PlanError(
            f"[design]: with a partition, replicates can be made for at most {_MOST_CLUSTERS:,} clusters. Name the "
            "cluster, group the rows into fewer clusters, or give replicate_weights."
        )
    sizes = Counter(stratum for stratum, _ in sorted({(stratum, number) for _, _, stratum, number in lines}))
    designs = [WholeDesign([*sizes.values()], [], run.plan_seed) for _ in range(parts)]
    for part, key, _, number in lines:
        designs[part - 1].clusters.append((key, number))
    return [*designs]


def _readers(job: Job, listing: Listing, found: Found) -> Iterator[Run]:
    """Between them they have all the rows. A bucket's files are fetched a part at a time."""
    is_local = isinstance(listing.root, Path)
    for data in [listing] if is_local else [data for _, data, _ in found]:
        with Run.open(job.plan, replace(job.options, data=data)) as run:
            yield run


def _partitioned(job: Job) -> Listing | None:
    """The input, if it is Parquet in folders that are named for the partition's columns and can be read apart."""
    plan, options = job.plan, job.options
    with closing(options.connect(plan)) as database:
        found = find(*options.input_of(plan), options.catalog_of(plan, database), plan.hints())
    if not isinstance(found, Listing) or not all(map(is_parquet, found.files)):
        return None
    is_keyed = {*map(loosely, plan.settings.partition)} <= {*map(loosely, folder_keys(found)[0])}
    return found if is_keyed and not borrow_types(found.files) else None


def _checked(job: Job, run: Run, files: list[Location]) -> dict[str, str]:
    """Refuses what is wrong in every part. Returns the types of the partition's columns."""
    scope = run.scope
    scope.where = "The plan"
    columns = scope.found(run.plan.settings.partition)
    for column in columns:
        if isinstance(job.output, FolderOutput) and not fits_a_folder(column.name):
            scope.problem(f'partition: a folder can\'t be named for "{column.name}". Rename it, or write one file.')
    whole = replace(run, source=replace(run.source, addresses=files))
    problems = problems_with(whole, job.output, job.audit, job.overwrite)
    if job.output is not None and not problems:
        problems = early_refusals(run, job.output)
    if problems := list(dict.fromkeys([*run.plan.problems, *scope.problems, *problems])):
        raise PlanError(*problems)
    return {column.name: column.type for column in columns}


def _parts(keys: list[Key], label: str) -> list[Part]:
    if not keys:
        raise PlanError(f"The input, {label}, has no rows, and so no parts.")
    if len(keys) > MAX_PARTS:
        raise PlanError(f"The partition has more than {MAX_PARTS:,} parts. For small groups, use strict_classes.")
    return parts_with(keys)


def _by_folders(run: Run, key_types: dict[str, str], listing: Listing, first: Listing) -> Found:
    """Nothing if a folder's name isn't a value of its column."""
    named = [{loosely(name): text for name, text in pairs.items()} for pairs in folder_keys(listing)]
    texts = [[pairs[loosely(name)] for name in key_types] for pairs in named]
    lines = run.database.rows("parts/folder_keys", files=texts, types=key_types)
    if not all(fits for _, fits, *_ in lines):
        return []
    files: dict[int, list[Location]] = defaultdict(list)
    for file, (rank, *_) in zip(listing.files, lines, strict=True):
        files[rank].append(file)
    keys = {rank: dict(zip(key_types, key, strict=True)) for rank, _, *key in lines}
    parts = _parts([keys[rank] for rank in sorted(keys)], listing.label)
    return [
        (part, replace(first, files=files[rank]), [(str(file), storage.stamp(file)) for file in files[rank]])
        for rank, part in enumerate(parts, 1)
    ]


def _by_sorting(job: Job, run: Run, key_types: dict[str, str]) -> Found:
    database, source, found = run.database, run.source, Found()
    lines = database.rows("parts/keys", types=key_types, most=MAX_PARTS)
    parts = _parts([dict(zip(key_types, line, strict=True)) for line in lines], source.label)
    tables = {"sqlimpute_input": "value"} | ({} if source.delimiter is None else {"sqlimpute_text": "text"})
    names = list(source.columns)
    database.execute("parts/sort", names=names, keys=list(key_types), has_text=len(tables) > 1)
    for number, part in enumerate(parts, 1):
        file = job.checkpoints.work / f"part-{number}.duckdb"
        with job.checkpoints.new_database(database, file) as catalog:
            database.execute("parts/stage_part", catalog=catalog, tables=tables, names=names, number=number)
            digest = [database.row("parts/digest", table=f"{catalog}.{table}") for table in tables]
        statements = (
            [render("files/reading/input", table="sqlimpute_data", replaced={})]
            if source.is_held
            else [*source.statements, render("parts/filter", part=part, types=key_types)]
        )
        staged = Staged(portable(source, statements), file, tuple(tables))
        found.append((part, staged, [digest, _described(staged)]))
    return found


def _described(staged: Staged) -> list[object]:
    source = staged.source
    return [source.statements, source.columns, source.facts, source.levels, sorted(source.categories)]


def _split(job: Job, run: Run, found: Found, files: list[Location], readers: Iterator[Run] | None = None) -> Split:
    database, donors, digests = run.database, {}, []
    for number, (name, source) in enumerate(run.donor_sources.items(), 1):
        file = job.checkpoints.work / f"donors-{number}.duckdb"
        with job.checkpoints.new_database(database, file) as catalog:
            database.execute("parts/store", catalog=catalog, tables={"sqlimpute_input": source.table})
        donors[name] = Staged(portable(source, source.statements), file, ("sqlimpute_input",))
        digests.append([database.row("parts/digest", table=source.table), _described(donors[name])])
    columns = run.source.columns
    tasks = [
        Task(part, data, donors, columns, signature(digest, digests, columns, design and astuple(design)), design)
        for (part, data, digest), design in zip(found, _whole_designs(job, run, len(found)), strict=True)
    ]
    inputs = {"input": manifest.databases(run) | manifest.described(run.source) | {"files": list(map(str, files))}}
    if donors:
        inputs["donor_inputs"] = {name: manifest.described(source) for name, source in run.donor_sources.items()}
    whole = replace(portable(run.source, []), files=[], addresses=files, frame=run.source.frame)
    warnings = [] if whole.frame else reading_losses(run, keeps_text(run, job.output))
    if run.plan.settings.donor_suffix and not run.scope.ids:
        warnings.append("The plan has no id, so donor_suffix gives each donor's row number within its part.")
    warnings += crossings(run, [task.part for task in tasks], readers)
    return Split(tasks, Staged(whole), inputs, warnings)
