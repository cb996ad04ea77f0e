"""How SAS, Stata and SPSS store dates and times: as numbers, which only a display format tells from others."""

import re
from dataclasses import dataclass

_DAY = 86_400


@dataclass(frozen=True)
class Clock:
    """The meaning of a stored number."""

    type: str
    """DATE, TIMESTAMP or TIME."""
    origin: str
    per_day: int
    format: str
    """What we write for a column that has none of its own."""

    @property
    def meaning(self) -> str:
        unit = {1: "days", _DAY: "seconds"}.get(self.per_day, "milliseconds")
        return f"a duration in {unit}" if self.type == "TIME" else f"{unit} since {self.origin}"


def _clocks(origin: str, *forms: tuple[int, str]) -> dict[str, Clock]:
    kinds = ("DATE", "TIMESTAMP", "TIME")
    return {kind: Clock(kind, origin, *form) for kind, form in zip(kinds, forms, strict=True)}


_SAS = _clocks("1960-01-01", (1, "DATE9"), (_DAY, "DATETIME20"), (_DAY, "TIME12"))
CLOCKS = {
    "sas": _SAS,
    "xport": _SAS,
    "spss": _clocks("1582-10-14", (_DAY, "DATE11"), (_DAY, "DATETIME20"), (_DAY, "TIME12")),
    "stata": _clocks("1960-01-01", (1, "%td"), (1000 * _DAY, "%tc"), (1000 * _DAY, "%tcHH:MM:SS")),
}
_WIDTH = r"(\d+(\.\d*)?|\.)?"
_SAS_FORMATS = {
    "DATE": rf"(DATE|WEEKDAT[EX]|(DDMMYY|MMDDYY)[BCDNPS]?|YYMMDD[BDNPS]?|(IS|E|B)8601DA){_WIDTH}",
    "TIMESTAMP": rf"(DATETIME|DTDATE|DATEAMPM|MDYAMPM|(IS|E|B)8601DT|B8601DN){_WIDTH}",
    "TIME": rf"(TIME|HHMM|TOD|TIMEAMPM|(IS|E|B)8601TM){_WIDTH}",
    "": r"(DT|NLDAT|EURDF|WORDDAT|MONYY|YYMM|YYMON|YYQ|MMYY|JULIAN|MMSS|[EB]8601|(YEAR|MONTH|QTR|DAY|HOUR)[\d.]*$).*",
}
_FORMATS = {
    "sas": _SAS_FORMATS,
    "xport": _SAS_FORMATS,
    "spss": {
        "DATE": rf"[AEJS]?DATE{_WIDTH}",
        "TIMESTAMP": rf"(DATETIME|YMDHMS){_WIDTH}",
        "TIME": rf"D?TIME{_WIDTH}",
        "": rf"(MOYR|QYR|WKYR|MTIME){_WIDTH}",
    },
    "stata": {
        "DATE": r"%(td|d|tdD_m_Y|tdCCYY-NN-DD)",
        "TIMESTAMP": "%t[cC]",
        "TIME": "%tcHH:MM(:SS)?",
        "": "%-?[td].*",
    },
}
"""By kind of file, the display formats of each type. Those under "" are of periods and the like, which stay numbers."""


def _meant_type(kind: str, style: str | None) -> str | None:
    return next((meant for meant, pattern in _FORMATS[kind].items() if re.fullmatch(pattern, style or "")), None)


def clock_of(kind: str, style: str | None) -> Clock | None:
    return CLOCKS[kind].get(_meant_type(kind, style) or "")


def is_period(kind: str, style: str | None) -> bool:
    return _meant_type(kind, style) == ""
