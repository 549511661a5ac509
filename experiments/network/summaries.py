"""The network model's summaries.

Raw rows are reduced block by block to a row or so a replication, and those to estimates.
"""

from collections import defaultdict
from collections.abc import Iterator

import polars as pl
from polars import col

from experiments.estimates import correlation, cross_products, pooled, within
from experiments.model import Summaries
from experiments.network.marginal_effects import marginal_effects
from experiments.network.policy import costs_a_head, recovery, welfare
from experiments.network.window import in_last_seasons, with_all
from experiments.results import REPLICATION, SET, Results

TYPE = [SET, "region_type"]
CASES = col("infected").cast(pl.Int64) + col("breakthrough")
UNVACCINATED = col("population") - col("vaccinated")
COVERAGE = col("vaccinated") / col("population")
RATE = pl.when(UNVACCINATED > 0).then(col("infected") / UNVACCINATED)
SHARES = ("infected", "vaccinated")


def summaries(results: Results) -> Summaries:
    parts = defaultdict(list)
    for some in results.split():
        for name, table in _by_set(some):
            parts[name].append(table)
    tables = {name: pl.concat(pieces) for name, pieces in parts.items()}
    effects = marginal_effects(results, _shares_by_replication)
    return tables if effects is None else {**tables, "marginal_effects": effects}


def outcomes(results: Results) -> pl.DataFrame:
    """Each replication's part in `steady_state` and `welfare`."""
    parts = []
    for some in results.split():
        part = _shares_by_replication(some).select(*REPLICATION, "region_type", *SHARES)
        if some.has("costs"):
            keys = [*REPLICATION, "region_type"]
            costs = costs_a_head(some).select(*keys, "cost", "subsidy")
            part = part.join(costs, on=keys, how="left", maintain_order="left")
        parts.append(part)
    return pl.concat(parts, how="diagonal")


def headline(tables: Summaries) -> Summaries:
    names = ["steady_state", "recovery"]
    if "marginal_effects" in tables:
        names = ["marginal_effects", "epidemic_size"]
    elif tables["seasons"]["season"].n_unique() == 1:
        names = ["epidemic_size", "correlations"]
    if (steady := tables["steady_state"])["region_type"].n_unique() == 2:
        tables = {**tables, "steady_state": steady.filter(region_type="all").drop("region_type")}
    minor = pl.selectors.matches("^(breakthrough_mean|rate_sd)$")
    return {name: tables[name].drop(minor) for name in names if name in tables}


def regional_shares(window: pl.LazyFrame) -> pl.LazyFrame:
    """Each region's shares of its population, averaged over the seasons."""
    return (
        window.group_by(*REPLICATION, "region", maintain_order=True)
        .agg(
            col("region_type", "population").first(),
            col("vaccinated").cast(pl.Int64).sum(),
            infected=CASES.sum(),
            seasons=pl.len().cast(pl.Int64),
        )
        .with_columns(col(*SHARES) / (col("population") * col("seasons")))
    )


def _by_type(window: pl.LazyFrame) -> pl.LazyFrame:
    return (
        with_all(regional_shares(window))
        .group_by(*REPLICATION, "region_type", maintain_order=True)
        .agg(*within(*SHARES), col("population").cast(pl.Int64).sum())
    )


def _shares_by_replication(results: Results) -> pl.DataFrame:
    blocks = (in_last_seasons(block, results) for block in results.blocks("regions"))
    return pl.concat(_by_type(window).collect(engine="in-memory") for window in blocks)


def _reduce(block: pl.LazyFrame, results: Results) -> list[pl.DataFrame]:
    rows = block.collect().lazy()
    by_season = rows.group_by(SET, "season", "region").agg(
        col("region_type", "population").first(),
        col("vaccinated").cast(pl.Int64).sum(),
        infected=CASES.sum(),
        replications=pl.len().cast(pl.Int64),
    )
    window = in_last_seasons(rows, results).collect().lazy()
    whole = (
        window.group_by(*REPLICATION, "season", maintain_order=True)
        .agg(col("population", "vaccinated", "infected", "breakthrough").cast(pl.Int64).sum())
        .with_columns(size=CASES, rate=RATE, coverage=COVERAGE)
    )
    regional = window.select(*REPLICATION, rate=RATE, coverage=COVERAGE)
    by_replication = [
        _by_type(window),
        whole.group_by(REPLICATION, maintain_order=True).agg(
            within("size", "rate", "coverage", "breakthrough")
        ),
        *(
            pairs.drop_nulls("rate")
            .group_by(REPLICATION, maintain_order=True)
            .agg(cross_products(col("coverage"), col("rate")))
            for pairs in (whole, regional)
        ),
    ]
    return [by_season.collect(), *pl.collect_all(by_replication, engine="in-memory")]


def _by_set(results: Results) -> Iterator[tuple[str, pl.DataFrame]]:
    blocks = [_reduce(block, results) for block in results.blocks("regions")]
    by_season, by_type, sizes, whole, regional = map(pl.concat, zip(*blocks, strict=True))

    yield "steady_state", pooled(by_type, TYPE, *SHARES)
    yield "seasons", _seasons(by_season)
    yield (
        "epidemic_size",
        pooled(sizes, [SET], "size", "rate", "coverage", "breakthrough").drop(
            pl.selectors.matches("^(coverage|breakthrough)_(sd|se|low|high)$")
        ),
    )

    every_set = sizes.select(col(SET).unique(maintain_order=True))
    levels = {
        level: every_set.join(correlation(sums), on=SET, how="left")
        for level, sums in (("global", whole), ("regional", regional))
    }
    if results.has("contacts"):
        tallies = pl.concat(
            in_last_seasons(block, results)
            .group_by(*REPLICATION, "unvaccinated_contacts", maintain_order=True)
            .agg(col("unvaccinated", "infected").cast(pl.Int64).sum())
            .collect()
            for block in results.blocks("contacts")
        )
        levels["contacts"] = correlation(_contact_products(tallies))
        yield "contact_risk", _contact_risk(tallies.filter(col("unvaccinated") > 0))
    for level, table in levels.items():
        filled = table.with_columns(col("observations").fill_null(0))
        yield "correlations", filled.insert_column(1, pl.lit(level).alias("level"))

    if results.has("costs"):
        yield "welfare", welfare(results)
    if results.has("events"):
        yield "recovery", recovery(results)


def _seasons(by_season: pl.DataFrame) -> pl.DataFrame:
    regions = (
        by_season.group_by(SET, "season", "region")
        .agg(col("region_type", "population").first(), col(*SHARES, "replications").sum())
        .with_columns(col(*SHARES) / (col("population") * col("replications")))
        .sort(SET, "season", "region")
    )
    return (
        with_all(regions.lazy())
        .group_by(SET, "season", "region_type", maintain_order=True)
        .agg(col(*SHARES).mean().name.suffix("_mean"))
        .sort("season", maintain_order=True)
        .collect(engine="in-memory")
    )


def _contact_products(tallies: pl.DataFrame) -> pl.DataFrame:
    """`cross_products` of contacts and being infected (0 or 1), from people counted in bulk."""
    x, people, ill = col("unvaccinated_contacts"), col("unvaccinated"), col("infected")
    terms = {"n": people, "x": x * people, "y": ill, "xx": x * people * x, "yy": ill, "xy": x * ill}
    return tallies.group_by(REPLICATION, maintain_order=True).agg(
        term.sum().cast(pl.Float64).alias(name) for name, term in terms.items()
    )


def _contact_risk(tallies: pl.DataFrame) -> pl.DataFrame:
    by = [SET, "unvaccinated_contacts"]
    # A ratio of sums is a mean of each replication's ratio, weighted by its people.
    weighted = tallies.with_columns(
        risk=col("infected") / col("unvaccinated"), risk_count="unvaccinated", risk_variance=0.0
    )
    people = tallies.group_by(by).agg(people=col("unvaccinated").sum())
    return (
        pooled(weighted, by, "risk")
        .join(people, on=by)
        .select(
            *by, col("risk_mean").alias("risk"), col("risk_low", "risk_high").clip(0, 1), "people"
        )
        .sort("unvaccinated_contacts")
    )
