"""Says in words, from an audit folder, why a row has its values."""

from decimal import Decimal, InvalidOperation
from pathlib import Path
from typing import Any

from sqlimpute.audit.manifest import chosen_parts, read_manifest
from sqlimpute.database.quoting import fold
from sqlimpute.database.session import Database, StatementError
from sqlimpute.errors import FileError, PlanError, counted, suggestion
from sqlimpute.files.parts import Part
from sqlimpute.files.paths import literal_pattern

Line = dict[str, Any]

_LONGEST_CHAIN = 20
_LISTS = ("impute", "per", "by", "order")
HOW = {
    "donor": "It is the value of {donor}.",
    "last resort": "It is the value of {donor}, a last resort: that row's own strict class was imputed.",
    "score": "It is the value of {donor}, its neighbour by score within its bracket.",
    "ownership": "Whether it has the amount was unknown. Its neighbour, {donor}, has none, so it is 0.",
    "residual": "It is this row's fitted value plus the residual of {donor}.",
    "shared": "What was left of the total was shared in the proportions of {donor}.",
    "fraction": "It is one of the values that like rows have, {donor} among them.",
    "member": "It is the value of {donor}, a member of the same group.",
    "carried": "It is the value of {donor}, the same unit in another period.",
    "class mean": "It is the weighted mean of its class's donors.",
    "class median": "It is the weighted median of its class's donors.",
    "ratio": "It is this row's {auxiliary} times its class's ratio, which the report averages has.",
    "ratio residual": "It is this row's {auxiliary} times its class's ratio, plus the scaled residual of {donor}.",
    "forward link": "It is the unit's earlier value, in {donor}, times the links since; the report links has those.",
    "backward link": "It is the unit's later value, in {donor}, times the links back; the report links has those.",
    "ratio link": (
        "The unit reported nothing in this run of periods. It is {auxiliary} in the first of them times that period's "
        "ratio, and times the links since; the report links has those."
    ),
    "cold": "No donor had reached that place in the deck, so it is the cold value.",
    "median": "It is the median of the donors in its bracket.",
    "midpoint": "No donor's amount lay in its bracket, so it is the bracket's midpoint.",
    "above bracket": "No donor's amount lay in its open bracket, so it is 1 more than the bracket's bottom.",
    "beside bracket": "Its type holds no value inside its bracket, so it is the bracket's midpoint, rounded.",
    "imputed answer": "It follows from a control or a bracket answer that was itself imputed.",
    "imputed household": "It was copied from the row of the household's respondent, where it had been imputed.",
    "edit": "The edit set it to {rule}.",
    "deduction": "It follows from the total and the other parts.",
    "located": "It was blanked, and no later step filled it.",
    "outlier": "It was blanked, and no later step filled it.",
    "prorated": "It was scaled with the other parts, so that they add up to {total}.",
    "universe": "The row is outside the universe, {rule}.",
    "control": "The control says that there is no such amount.",
    "about": "The answer was that it is about this much.",
    "household": "It was copied from the row of the household's respondent.",
    "out of range": "The reported amount lay outside bottom and top, and no donor was found.",
    "pair": "The row was paired with {donor}.",
}


_BY_PLUG_IN = ("It comes about by {how}.", "It comes about by {how}, from {donor}.")


def _id_text(value: object) -> str:
    return ", ".join(map(str, value.values())) if isinstance(value, dict) else str(value)


def _is_rounded(id_parts: list[str], found: object) -> bool:
    """Whether it matched only because DuckDB rounds a text to the id's type, as 7.4 to 7."""
    values = found.values() if isinstance(found, dict) else [found]
    try:
        pairs = zip(id_parts, values, strict=False)
        return any(type(value) in (int, Decimal) and Decimal(text) != value for text, value in pairs)
    except InvalidOperation:
        return False


class Explainer:
    def __init__(self, database: Database, folder: Path, part: Part | None = None) -> None:
        self._database, self._folder = database, folder
        self._manifest = read_manifest(folder)
        self._plan = self._manifest["plan"]
        self._steps = {step["name"]: step for step in self._plan["step"]}
        self._ids = self._plan.get("id", [])
        self._noun = "id" if self._ids else "row"
        self._part = part

    def has_row(self, id_parts: list[str]) -> bool | None:
        """None if the audit doesn't list the ids, as format 1 doesn't."""
        if not self._ids:
            return id_parts[0].isdecimal() and 1 <= int(id_parts[0]) <= self._manifest["input"]["fingerprint"]["rows"]
        return bool(self._read("ids.parquet", id_parts)) if "ids.parquet" in self._manifest["checksums"] else None

    def changes(self, id_parts: list[str], column: str | None = None) -> list[Line]:
        known = self._manifest["result"]["fingerprint"]["columns"]
        if column is not None and fold(column) not in map(fold, known):
            raise PlanError(f'The result has no column "{column}".{suggestion(column, known)}')
        heading = {"part": str(self._part)} if self._part else {}
        return [heading | line for line in self._lines(id_parts, column)]

    def _read(self, name: str, id_parts: list[str]) -> list[Line]:
        file = literal_pattern(self._folder / name)
        try:
            types = self._database.columns("files/parquet/parquet_file", file=file)
            rows = self._database.rows("audit/donors/changes", file=file, parts=id_parts, type=types["recipient"])
        except StatementError as error:
            raise FileError(f"Can't read {self._folder / name}: {error}") from error
        lines = (dict(zip(types, row, strict=True)) for row in rows)
        return [line for line in lines if not _is_rounded(id_parts, line["recipient"])]

    def _lines(self, id_parts: list[str], column: str | None) -> list[Line]:
        lines = self._read("donors.parquet", id_parts)
        return [line for line in lines if column is None or fold(line["column"] or "") == fold(column)]

    def explain(self, id_parts: list[str], column: str | None) -> list[str]:
        row = f"{self._noun} {', '.join(id_parts)}{f' of the part {self._part}' if self._part else ''}"
        lines = self.changes(id_parts, column)
        if not lines:
            what = "No value" if column is None else f"No value in {column}"
            doubt = f" Either all is as it came in, or the input has no such {self._noun}."
            return [f"{what} was changed for {row}.{'' if self.has_row(id_parts) else doubt}"]
        return [f"{counted(len(lines), 'change')} for {row}.", *(text for line in lines for text in self._told(line))]

    def _told(self, line: Line) -> list[str]:
        where = [f"implicate {line['implicate']}"] if self._plan.get("implicates", 1) > 1 else []
        if line["fraction"] is not None and line["imp_index"]:
            where.append(f"copy {line['imp_index']}, with {line['fraction']:.4g} of the weight")
        values = (line[key] if line[key] is not None else "missing" for key in ("original", "value"))
        heading = f"{line['column']}: {' -> '.join(values)}" if line["column"] else "A pair"
        sentences = [*self._reasons(line), *self._chain(line)]
        return ["", heading + (f" ({'; '.join(where)})" if where else ""), *(f"  {text}" for text in sentences)]

    def _reasons(self, line: Line) -> list[str]:
        step = self._in_cycle(line)
        donor = self._donor(line)
        cycle = f", in cycle {line['cycle']}" if self._plan.get("cycles", 1) > 1 else ""
        sentences = [f'Step "{line["step"]}" ({step["method"]}){cycle}.' if step else "Before the first step."]
        given = f"{donor} in {line['donor_column']}" if line["donor_column"] else donor
        sentences.append(
            HOW.get(line["how"], _BY_PLUG_IN[line["donor"] is not None]).format(
                how=line["how"],
                donor=given,
                rule=self._rule(line, step),
                auxiliary=step.get("auxiliary"),
                total=step.get("total"),
            )
        )
        if (names := line.get("deduced_from")) is not None:
            sentences[-1] = f"No other value can meet {self._rules(names)}."
        if step.get("per") and line["how"] not in ("member", "universe", "located"):
            sentences.append(f"The step works per {', '.join(step['per'])}, and a group goes by its first member.")
        if step.get("residual") and line["how"].endswith("link"):
            sentences.append("Each link has a like unit's residual added; the report link_residuals has those.")
        if line["imputed_by"]:
            source = f" from {donor}" if line["donor"] is not None else ""
            sentences.append(f'Before that, step "{line["imputed_by"]}" had imputed it{source}.')
        if line["distance"] is not None and "period" in step:
            sentences.append(f"That is {counted(int(line['distance']), 'period')} away.")
        elif line["distance"] is not None:
            sentences.append(f"The distance between them is {line['distance']:.6g}.")
        if line["class"] not in (None, "all rows"):
            sentences.append(f"Its class is {self._in_words(line, 'class')}.")
        if line["widening"]:
            times, wider = counted(line["widening"], "time"), self._in_words(line, "widened_to")
            sentences.append(f"That had no fitting donor, or too few, and was widened {times}, to {wider}.")
        if line.get("blanked_by"):
            is_outlier = self._steps[line["blanked_by"]]["method"] == "outliers"
            why = (
                "as an outlier"
                if is_outlier
                else f"as one of the fewest changes that meet {self._rules(line['blanked_for'])}"
            )
            sentences.append(f'Step "{line["blanked_by"]}" blanked the original {why}.')
        return sentences

    def _rules(self, names: list[str] | None) -> str:
        listed = [f'"{name}" ({self._plan["rules"][name]})' for name in names or ()]
        return f"the rule{'s' if listed[1:] else ''} {', '.join(listed)}" if listed else "the columns' universes"

    def _in_cycle(self, line: Line) -> dict[str, Any]:
        """The keys of the line's step."""
        step: dict[str, Any] = self._steps.get(line["step"], {})
        overrides = step.get("cycle", {})
        step = step | (overrides.get("later", {}) if line["cycle"] > 1 else {}) | overrides.get(str(line["cycle"]), {})
        return {key: [value] if key in _LISTS and isinstance(value, str) else value for key, value in step.items()}

    def _donor(self, line: Line) -> str:
        name = line.get("donor_input")
        if name is None:
            return f"{self._noun} {_id_text(line['donor'])}"
        step = self._in_cycle(line | {"step": line["imputed_by"] or line["step"]})
        known = {fold(column) for column in self._manifest["donor_inputs"][name]["fingerprint"]["columns"]}
        has_id = step.get("donor_id") or (self._ids and known.issuperset(map(fold, self._ids)))
        return f"{'id' if has_id else 'row'} {_id_text(line['donor'])} of {name}"

    def _rule(self, line: Line, step: dict[str, Any]) -> str:
        def for_column(table: dict[str, Any]) -> Any:
            return next((value for name, value in table.items() if fold(name) == fold(line["column"] or "")), None)

        if line["how"] == "edit":
            clauses = [
                f"{for_column(step['set'])}",
                *([f"by {', '.join(step['by'])}" if step["by"] else "over the whole file"] if "by" in step else []),
                *([f"in order of {', '.join(step['order'])}"] if step.get("order") else []),
                *([f"where {step['where']}"] if "where" in step else []),
            ]
            return ", ".join(clauses)
        is_its_step = fold(line["column"] or "") in map(fold, step.get("impute", []))
        own = (for_column(self._plan["columns"]) or {}).get("universe")
        return " and ".join(filter(None, [own, step.get("universe") if is_its_step or not own else None]))

    def _in_words(self, line: Line, key: str) -> str:
        """Adds the rule of a tree's node. The report has the trees of the first implicate only."""
        label: str = line[key]
        report = self._folder / "reports" / "tree.csv"
        if "node " not in label or line["implicate"] > 1 or not report.is_file():
            return label
        rules = self._database.rows(
            "audit/donors/node_rule", file=literal_pattern(report), step=line["step"], label=label
        )
        return f"{label} ({rules[0][0]})" if len(rules) == 1 else label

    def _chain(self, line: Line) -> list[str]:
        """Where the donor's own value came from, if it wasn't reported."""
        sentences = []
        for _ in range(_LONGEST_CHAIN):
            if line["donor"] is None or line["column"] is None or line.get("donor_input"):
                break
            donor = line["donor"]
            parts = list(map(str, donor.values())) if isinstance(donor, dict) else [str(donor)]
            earlier = self._lines(parts, line["donor_column"] or line["column"])
            earlier = [other for other in earlier if other["implicate"] == line["implicate"]]
            if not earlier:
                break
            line = earlier[0]
            sentences.append(f"The value of {self._noun} {_id_text(donor)} isn't as it came in, either:")
            sentences += [f"  {text}" for text in self._reasons(line)]
        return sentences


def explainers(database: Database, folder: Path, id_parts: list[str], part: str | None) -> list[Explainer]:
    """One for the audit, or for each of its parts that has this id."""
    manifest = read_manifest(folder)
    ids, chosen = manifest["plan"].get("id", []), chosen_parts(manifest, part)
    if len(id_parts) != max(1, len(ids)):
        raise PlanError(f"Give --id once for each column of the id: {', '.join(ids) or 'the row number'}.")
    if chosen and not ids and part is None:
        raise PlanError("The plan has no id, so rows are numbered within their part. Say which with --part.")
    every = [Explainer(database, folder / "parts" / one.folder, one) for one in chosen] or [Explainer(database, folder)]
    found = [one for one in every if manifest["format"] == 1 or one.has_row(id_parts)]
    if not found:
        where = "The input" if part is None else f"The part {chosen[0]}"
        raise PlanError(f"{where} has no {'id' if ids else 'row'} {', '.join(id_parts)}.")
    return found
