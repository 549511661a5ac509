"""Differences from a baseline, paired by replication."""

from collections.abc import Sequence
from typing import Any

import polars as pl
from polars import col

from experiments.estimates import means
from experiments.results import SET
from pipeline import document
from pipeline.aggregation import outcomes_of
from pipeline.outcomes import split_columns
from pipeline.runs import StoredRun
from storage.errors import BadInput, nearest


def compare(run: StoredRun, baseline: Sequence[str], last_seasons: int) -> pl.DataFrame:
    """Each point against the one that has the baseline's values, and is otherwise the same."""
    points = run.points
    if points.height < 2:
        raise BadInput(f"{run.folder} has one parameter set, and so nothing to compare")
    chosen = dict(_choice(run, text) for text in baseline) or points.drop(SET).row(0, named=True)
    is_baseline = pl.all_horizontal(col(name).eq_missing(value) for name, value in chosen.items())
    others = [name for name in points.columns if name not in (SET, *chosen)]
    bases = points.filter(is_baseline).select(*others, baseline=SET).unique()
    rest = points.filter(~is_baseline)
    pairs = (
        rest.join(bases, on=others, nulls_equal=True, maintain_order="left")
        if others
        else rest.join(bases, how="cross")
    )
    if pairs.is_empty():
        raise BadInput("--baseline: no other parameter set differs from it in those keys alone")

    rows = outcomes_of(run, run.results(last_seasons))
    labels, measures = split_columns(rows)
    long = rows.unpivot(
        measures, index=[SET, "replication", *labels], variable_name="measure", value_name="_own"
    )
    by = [SET, "baseline", *labels, "measure"]
    differences = (
        long.join(pairs.select(SET, "baseline").unique(), on=SET, maintain_order="left")
        .join(
            long.rename({SET: "baseline", "_own": "base"}),
            on=["baseline", "replication", *labels, "measure"],
            nulls_equal=True,
            maintain_order="left",
        )
        .with_columns(difference=col("_own") - col("base"))
        .drop_nulls("difference")
    )
    table = means(differences, by, "difference", "base").select(
        *by,
        baseline_mean="base_mean",
        difference="difference_mean",
        **{end: f"difference_{end}" for end in ("se", "low", "high")},
        replications="replications",
    )
    return pairs.join(table, on=[SET, "baseline"], maintain_order="left_right")


def _choice(run: StoredRun, text: str) -> tuple[str, Any]:
    points = run.manifest.points
    if text in points.get("case", ()):
        return "case", text
    key, equals, written = text.partition("=")
    if not equals:
        hint = (
            nearest(text, dict.fromkeys(points["case"])) if "case" in points else "give KEY=VALUE"
        )
        raise BadInput(f"--baseline: the run has no case '{text}'; {hint}")
    column = key.strip().replace(".", "_")
    if column not in points or column == SET:
        hint = nearest(key, run.manifest.axes.values()) if run.manifest.axes else "give a case"
        raise BadInput(f"--baseline: '{key}' is not swept; {hint}")
    if written in points[column]:
        return column, written
    value = document.parse(written, "--baseline").data
    for form in (document.plain(value), document.dump(value, inline=True)):
        if form in points[column]:
            return column, points[column][points[column].index(form)]
    values = dict.fromkeys(map(str, points[column]))
    raise BadInput(f"--baseline: {key} is never {written}; {nearest(written, values)}")
