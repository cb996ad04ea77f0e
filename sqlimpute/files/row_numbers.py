"""Tells the row numbers that pandas and R save with a table. They aren't data, so they are no default predictor."""

import re

_SAVED_INDEX = re.compile(r"__index_level_\d+__|__null_dask_index__")
_READ_BACK = re.compile(r"Unnamed: 0(\.\d+)?|\.\.\.1|column_1")


def is_saved_index(name: str) -> bool:
    """The name that pandas or Dask gives to an index that has none."""
    return bool(_SAVED_INDEX.fullmatch(name))


def may_be_row_numbers(name: str) -> bool:
    """The name that a reader, such as pandas', readr's or ours, gives to a first column that has none."""
    return bool(_READ_BACK.fullmatch(name))
