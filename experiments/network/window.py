"""Two steps that most summaries start with."""

import polars as pl
from polars import col

from experiments.results import SET, Results


def in_last_seasons(rows: pl.LazyFrame, results: Results) -> pl.LazyFrame:
    """Only the last seasons of each set, from a block of whole replications."""
    last = col("season").max()
    last = last.over(SET) if len(results.sets) > 1 else last
    return rows.filter(col("season") > last - results.last_seasons)


def with_all(rows: pl.LazyFrame) -> pl.LazyFrame:
    """The rows under their own type, and again under `all`."""
    return pl.concat([rows, rows.with_columns(region_type=pl.lit("all"))])
