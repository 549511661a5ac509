"""Reluga, Bauch and Galvani (2006): when demand settles, and when it cycles."""

import math
from collections.abc import Iterator

import polars as pl
from polars import col

from experiments.published.cells import Cell, Evidence, Paper, claim, only_row

UTILITY, RATE = col("behaviour_refusal_utility"), col("behaviour_rate")


def _holds(table: pl.DataFrame, statement: pl.Expr, *where: pl.Expr) -> pl.Series:
    return table.filter(*where or [pl.lit(True)]).select(statement).to_series()


def _delays(table: pl.DataFrame) -> Iterator[Cell]:
    table = table.with_columns(sd=col("case").str.strip_prefix("sd ").cast(float))
    # Equation 24 at the study's β = 4, γ = 0 and μ = 1, with the slope of its normal response.
    force, score = 4 * col("prevalence"), (col("prevalence") - 0.5) / col("sd")
    slope = (-(score**2) / 2).exp() / (col("sd") * math.sqrt(math.tau))
    damping = (1 + RATE) * force**2 + (1 + RATE) ** 2 * force + RATE * (RATE + 1)
    stable = col("stable")
    yield claim(
        "equation 24",
        "it decides stability",
        _holds(table, stable == (damping > RATE * force * slope)),
    )
    yield claim(
        "equation 25", "a response slope below 8 is stable", _holds(table, stable, slope < 8)
    )
    yield claim(
        "figure 1", "a spread of 0.05 or more is stable", _holds(table, stable, col("sd") >= 0.05)
    )
    ends = stable.first() & stable.last() & ~stable.all()
    yield claim(
        "section 4.1",
        "only middling delays destabilise",
        _holds(table.sort(RATE), ends, col("sd") < 0.05),
    )


def _free_riding(table: pl.DataFrame) -> Iterator[Cell]:
    nash, community, cost = col("nash"), col("community"), col("cost_ratio")
    closed = col("reservoir") == 0
    table = table.with_columns(
        closed_nash=nash.filter(closed).first().over("cost_ratio"),
        closed_community=community.filter(closed).first().over("cost_ratio"),
    )
    statements = {
        ("section 2", "Nash coverage never exceeds the community's"): (nash <= community + 1e-12,),
        ("figure 2", "with no reservoir the community just eradicates"): (
            (community - (1 - 11 / 30)).abs() < 1e-9,
            closed & (cost < 1),
        ),
        ("figure 2", "with no reservoir the two coincide only at no cost or above 1"): (
            ((community - nash).abs() < 1e-9) == ((cost == 0) | (cost >= 1)),
            closed,
        ),
        ("figure 2", "with a reservoir a cheap vaccine is universal"): (
            (nash == 1) & (community == 1),
            (col("reservoir") == 0.1) & (cost <= 0.05),
        ),
        ("figure 3", "a reservoir never lowers Nash coverage"): (nash >= col("closed_nash"),),
        ("figure 3", "a reservoir can lower the community's optimum"): (
            (community < col("closed_community") - 0.01).any(),
        ),
    }
    for (source, statement), test in statements.items():
        yield claim(source, statement, _holds(table, *test))


def _imitation(evidence: Evidence) -> Iterator[Cell]:
    grid, cycles, sweep = (
        evidence.tables[f"demand-{name}"]["stability"]
        for name in ("stability", "cycles", "bifurcation")
    )
    # At the study's γ = 5 and μ = 1.
    unstable = (1 / RATE + 6 / col("transmission") < 1 / UTILITY) & (UTILITY > 1)
    yield claim("equation 28", "it decides stability", _holds(grid, col("stable") != unstable))
    yield claim(
        "figure 4",
        "imitation slower than turnover is stable",
        _holds(grid, col("stable"), RATE < 1),
    )

    cycling = col("period").is_not_null()
    yield claim("figure 5", "demand settles at rate 1.2", _holds(cycles, ~cycling, RATE == 1.2))
    yield claim("figure 5", "demand cycles at rate 4", _holds(cycles, cycling, RATE == 4))
    period = only_row(cycles, behaviour_rate=4)["period"]
    yield Cell("figure 5", "period, in turnover times", 4, period, 0.5)

    yield claim(
        "figure 6",
        "all vaccinate below utility 1",
        _holds(sweep, col("demand_min") == 1, UTILITY < 1),
    )
    yield claim(
        "figure 6",
        "none vaccinate above utility 5",
        _holds(sweep, col("demand_max") == 0, UTILITY > 5),
    )
    between = UTILITY.is_between(1, 3.3, closed="none")
    yield claim(
        "figure 6", "demand cycles for utilities from 1 to 3.3", _holds(sweep, cycling, between)
    )
    last = sweep.filter(cycling).select(UTILITY.max()).item()
    yield Cell("figure 6", "the largest utility that cycles", 3.3, last, 0.05)


PAPER = Paper(
    name="reluga",
    citation="Reluga, Bauch and Galvani (2006). Evolving Public Perceptions and Stability in"
    " Vaccine Uptake.",
    studies=dict.fromkeys(
        ("demand-delay", "free-riding", "demand-stability", "demand-cycles", "demand-bifurcation")
    ),
    cells=lambda evidence: [
        *_delays(evidence.tables["demand-delay"]["stability"]),
        *_free_riding(evidence.tables["free-riding"]["optimum"]),
        *_imitation(evidence),
    ],
    differences=[
        "Figure 1's variances are read as standard deviations, which is how they satisfy Equation"
        " 25. Equation 16c omits a factor μ; it does not enter these results."
    ],
    figures={
        "demand-delay": {"responses": "Figure 1", "growth_rate": "Equation 24"},
        "free-riding": {"free_riding": "Figure 2", "coverage": "Figure 3"},
        "demand-stability": {"stability": "Figure 4"},
        "demand-cycles": {"paths": "Figure 5"},
        "demand-bifurcation": {"bifurcation": "Figure 6"},
    },
)
