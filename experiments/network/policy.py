"""Summaries for policy: what vaccines and infections cost, and how coverage survives an event."""

import polars as pl
from polars import col

from experiments.estimates import means
from experiments.network.window import for_each_block, in_last_seasons, with_all
from experiments.results import REPLICATION, SET, Results

SPENT = ("vaccine_cost", "infection_cost", "subsidy")
# Coverage has recovered once it is back to this share of what it was.
RECOVERED = 0.95


def costs_a_head(results: Results) -> pl.DataFrame:
    """By replication and type, a season's cost a person. `vaccine_cost` includes the subsidy."""
    return pl.concat(for_each_block(results, "costs", _costs_in))


def _costs_in(block: pl.LazyFrame, results: Results) -> pl.DataFrame:
    window = in_last_seasons(block.collect().lazy(), results).collect(engine="in-memory")
    return (
        with_all(window.lazy().with_columns(col("population").cast(pl.Int64)))
        .group_by(*REPLICATION, "region_type", maintain_order=True)
        .agg(col("unit").first(), col(*SPENT, "population").sum())
        .with_columns(col(*SPENT) / col("population"))
        .with_columns(cost=col("vaccine_cost") + col("infection_cost"))
        .collect(engine="in-memory")
    )


def welfare(results: Results) -> pl.DataFrame:
    table = means(costs_a_head(results), [SET, "region_type", "unit"], "cost", *SPENT)
    return table.drop(f"{name}_{part}" for name in SPENT for part in ("sd", "se", "low", "high"))


def recovery(results: Results) -> pl.DataFrame:
    """How long after the last event ends coverage is back to what it was before the first."""
    spans = (
        results.scan("events")
        .group_by(SET)
        .agg(begins=col("season").min(), ends=col("until").max())
        .collect()
    )
    season, coverage = col("season"), col("coverage")
    earlier = (season < col("begins")) & (season >= col("begins") - results.last_seasons)
    before = coverage.filter(earlier).mean()
    back = (season > col("ends")) & (coverage >= RECOVERED * before)
    by_replication = pl.concat(
        block.group_by(*REPLICATION, "season", maintain_order=True)
        .agg(coverage=col("vaccinated").sum() / col("population").sum())
        .join(spans.lazy(), on=SET, maintain_order="left")
        .group_by(REPLICATION, maintain_order=True)
        .agg(
            coverage_before=before,
            coverage_lowest=coverage.filter(season >= col("begins")).min(),
            recovered=back.any().cast(pl.Float64),
            seasons=(season - col("ends")).filter(back).min(),
        )
        .collect(engine="in-memory")
        for block in results.blocks("regions")
    )
    table = means(
        by_replication, [SET], "seasons", "recovered", "coverage_before", "coverage_lowest"
    )
    return table.drop(pl.selectors.matches("^(recovered|coverage_.*)_(sd|se|low|high)$"))
