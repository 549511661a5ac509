"""Chang and Tassier (2023): a hundred regions with uneven coverage."""

import math
from collections.abc import Iterator

import numpy as np
import polars as pl

from experiments.charts import Chart, finish, panels
from experiments.distributions import beta_by_moments
from experiments.published.cells import Cell, Evidence, Paper, claim, only_row, printed
from experiments.sources import SHIPPED, Floats

# 3.5 standard errors of the difference between their 100 replications and our 1,000, in SDs.
SPREAD = 0.37
TABLE_6 = (
    "The paper prints regional correlations near zero, but the model as described gives clearly"
    " negative ones, as does an independent simulator. The cause is not known."
)
_COLUMNS = {"epidemic_size": "size", "global_infection_rate": "rate"}


def table_cells(evidence: Evidence) -> Iterator[Cell]:
    tables, rows = evidence.tables["spatial-coverage"], printed("spatial_coverage.csv")
    values = {
        (row["homophily"], row["concentration"], row["measure"]): row["printed"] for row in rows
    }
    for row in rows:
        homophily, concentration, value = row["homophily"], row["concentration"], row["printed"]
        where = {"network_homophily": homophily, "vaccination_concentration": concentration}
        stem, _, part = row["measure"].rpartition("_")
        error = excuse = None
        if part == "correlation":
            found = only_row(tables["correlations"], level=stem, **where)
            ours = found["pearson"]
            error = found["high"] and (found["high"] - found["low"]) / (2 * 1.96)
            # Table 5's tolerance is on Fisher's scale; this is its reach on our side.
            side = math.copysign(SPREAD, (ours or 0) - value)
            tolerance = abs(math.tanh(math.atanh(value) + side) - value)
            if stem == "regional":
                tolerance, excuse = 0.04, TABLE_6
        else:
            found = only_row(tables["epidemic_size"], **where)
            ours, deviation = (
                found[f"{_COLUMNS[stem]}_{part}"],
                values[homophily, concentration, f"{stem}_sd"],
            )
            tolerance = (SPREAD if part == "mean" else 0.35) * deviation
            error = found[f"{_COLUMNS[stem]}_se"] if part == "mean" else None
        name = f"homophily {homophily:g}; concentration {concentration:g}; {row['measure']}"
        yield Cell(
            row["source"], name, value, ours, tolerance, error, excuse=excuse, estimated=True
        )


def _california() -> Floats:
    counties = pl.read_csv(SHIPPED / "california_counties.csv")
    return (counties["vaccinated_percent"] / 100).to_numpy()


def _cells(evidence: Evidence) -> Iterator[Cell]:
    shares = _california()
    a, b = beta_by_moments(shares.mean(), shares.var(ddof=1))
    yield Cell("section 3", "Beta fit to California; first shape", 11.9152, a, 5e-5)
    yield Cell("section 3", "Beta fit to California; second shape", 16.9149, b, 5e-5)
    variances = {0.25: 0.0295437, 0.5: 0.0157301, 1: 0.00812873, 5: 0.00167055}
    for concentration, variance in variances.items():
        ours = a * b / ((a + b) ** 2 * ((a + b) * concentration + 1))
        last_digit = 1e-7 if variance > 0.01 else 1e-8
        yield Cell(
            "table 2", f"concentration {concentration}; variance", variance, ours, last_digit / 2
        )
    yield from table_cells(evidence)

    regions = evidence.tables["sir-two-regions"]["outbreak"]
    more_ill = pl.col("infected_1") - 250
    more_susceptible = 2250 - pl.col("infected_1") - pl.col("recovered_1")
    agrees = pl.col("mixing_effect").round(9).sign() == -(more_ill * more_susceptible).sign()
    statement = "mixing raises prevalence where the more infected region is the less susceptible"
    yield claim("figure 3", statement, regions.select(agrees).to_series())


def _figures(evidence: Evidence) -> Iterator[Chart]:
    from scipy.stats import beta

    shares, coverage = _california(), np.linspace(0, 1, 300)
    a, b = beta_by_moments(shares.mean(), shares.var(ddof=1))
    figure, (axes,) = panels(1)
    axes.hist(100 * shares, range(0, 101, 5), density=True, color="0.8", label="58 counties")
    axes.plot(100 * coverage, beta.pdf(coverage, a, b) / 100, label=f"Beta({a:.2f}, {b:.2f})")
    finish(figure, "A county's coverage (%)", "Density (per percentage point)")
    yield Chart("california", "Figure 4. California's counties, and the fit by moments.", figure)


PAPER = Paper(
    name="chang",
    citation="Chang and Tassier (2023). Spatial Disparities in Vaccination and the Risk of"
    " Infection in a Multi-Region Agent-Based Model of Epidemic Dynamics. JASSS 26(3) 3.",
    studies={
        "spatial-coverage": 1000,
        **dict.fromkeys(("spatial-uniform", "spatial-curves", "sir", "sir-two-regions")),
    },
    cells=_cells,
    differences=[f"Table 6. {TABLE_6}"],
    figures={
        "sir": {"curves": "Figure 2"},
        "sir-two-regions": {"mixing_effect": "Figure 3"},
        "spatial-curves": {"curves": "Figure 7"},
        "spatial-uniform": {"size": "Figure 8"},
        "spatial-coverage": {
            "beta": "Figure 5",
            "size": "Table 3",
            "regions": "Figures 9 and 10",
            "contact_risk": "Figures 11 and 12",
        },
    },
    more_figures=_figures,
)
