"""From raw rows to summary tables."""

from __future__ import annotations

import os
import re
from typing import NamedTuple

import polars as pl

from experiments.estimates import means
from experiments.results import SET, Results
from pipeline.notes import note
from pipeline.outcomes import outcomes, split_columns
from pipeline.runs import StoredRun
from storage.errors import BadInput, WorkFailed
from storage.manifest import TABLE_NAME
from storage.summaries import read_summaries, write_summaries

LAST_SEASONS = 5


class Aggregate(NamedTuple):
    tables: dict[str, pl.DataFrame]
    last_seasons: int


def aggregate(run: StoredRun, last_seasons: int = LAST_SEASONS) -> Aggregate:
    """Compute the summaries and write them."""
    if run.model is None:
        stored = _stored(run)
        fresh = stored and stored.last_seasons == last_seasons
        note(
            f"The model {run.manifest.simulator.model} is not loaded, since code in a run is never"
            f" executed. These are {'its stored tables' if fresh else 'plain means, not saved'};"
            " --model FILE.py:NAME computes its own from your copy."
        )
        return stored if stored and fresh else _compute(run, last_seasons)
    result = _compute(run, last_seasons)
    write_summaries(run.folder, result.tables, f"{run.state} {last_seasons}")
    return result


def current(run: StoredRun) -> Aggregate:
    """The stored summaries, or fresh ones if the run has moved on. Writes nothing."""
    return _stored(run) or _compute(run, LAST_SEASONS)


def headline(run: StoredRun, tables: dict[str, pl.DataFrame]) -> dict[str, pl.DataFrame]:
    """What to put first."""
    if not (run.model and run.model.headline):
        return tables
    first = {"sensitivity": tables["sensitivity"]} if "sensitivity" in tables else {}
    return {**first, **run.model.headline(tables)}


def stored_summary(location: str | os.PathLike[str], name: str) -> pl.DataFrame:
    """For a study that takes its parameters from another's run."""
    run = StoredRun.open(location)
    try:
        tables = current(run).tables
    except WorkFailed as error:
        raise BadInput(str(error)) from None
    if name not in tables:
        raise BadInput(f"{run.folder} has no {name}; its summaries are {', '.join(tables)}")
    if run.shortfall:
        note(f"{run.folder}: {run.shortfall}")
    return tables[name]


def _stored(run: StoredRun) -> Aggregate | None:
    run.results()  # refuses a damaged run
    if stored := read_summaries(run.folder):
        state, _, last_seasons = stored[1].partition(" ")
        if state == run.state and last_seasons.isdecimal():
            return Aggregate(stored[0], int(last_seasons))
    return None


def outcomes_of(run: StoredRun, results: Results) -> pl.DataFrame:
    return outcomes(run.model, results, run.raw.names[0])


def mean_outcomes(run: StoredRun, results: Results) -> pl.DataFrame:
    parts = []
    for some in results.split():
        rows = outcomes_of(run, some)
        labels, values = split_columns(rows)
        parts.append(means(rows, [SET, *labels], *values))
    return pl.concat(parts, how="diagonal")


def _compute(run: StoredRun, last_seasons: int) -> Aggregate:
    results = run.results(last_seasons)
    try:
        if run.model and run.model.summaries:
            tables = dict(run.model.summaries(results))
        else:
            tables = {"means": mean_outcomes(run, results)}
        for name, table in tables.items():
            if not re.fullmatch(TABLE_NAME, name):
                raise ValueError(f"a summary's name is letters, digits and _, not '{name}'")
            tables[name] = run.labelled(table.lazy().collect())
    except Exception as error:
        raise WorkFailed(f"the summaries of {run.folder} failed: {error!r}") from error

    sample = run.manifest.study.get("sample", {})
    if sample.get("method") == "sobol" and not run.shortfall:
        from pipeline.sensitivity import sensitivity

        table = sensitivity(mean_outcomes(run, results), results, sample["count"])
        tables = {"sensitivity": table, **tables}
    return Aggregate(tables, last_seasons)
