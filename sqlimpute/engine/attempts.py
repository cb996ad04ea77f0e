"""Starts a run again when a column of whole numbers turns out to need fractions."""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

from sqlimpute.compile.fractions import NeedsFractions
from sqlimpute.engine.options import Options

Answer = TypeVar("Answer")


def with_room(attempt: Callable[[Options], Answer], options: Options) -> Answer:
    """`attempt` opens a run and takes its steps. Each new attempt has more columns widened, so they come to an end."""
    while True:
        try:
            return attempt(options)
        except NeedsFractions as need:
            options = replace(options, widened=options.widened | need.names, tables=need.tables or options.tables)
