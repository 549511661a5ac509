"""SQL over a run's tables."""

import re

import polars as pl

from pipeline.aggregation import current
from pipeline.runs import StoredRun
from storage.errors import BadInput


def query(run: StoredRun, sql: str) -> pl.DataFrame:
    frames = {"parameters": run.points.lazy()}
    frames |= {name: run.labelled_scan(name) for name in run.raw.names}
    try:
        # Summaries may have to be computed first, so they are fetched only if they are wanted.
        return _execute(frames, sql)
    except pl.exceptions.PolarsError:
        frames = {name: table.lazy() for name, table in current(run).tables.items()} | frames
    try:
        return _execute(frames, sql)
    except pl.exceptions.PolarsError as error:
        cause = re.split(r"\n\n|; valid columns", str(error))[0]
        tables = [
            f"  {name}: {', '.join(frame.collect_schema())}" for name, frame in frames.items()
        ]
        raise BadInput(
            "\n".join([f"SQL: {cause}", "The tables and their columns:", *tables])
        ) from None


def _execute(frames: dict[str, pl.LazyFrame], sql: str) -> pl.DataFrame:
    return pl.SQLContext(frames).execute(sql).collect()
