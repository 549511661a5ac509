"""The poster by Alvarez-Pardo and others: varied costs."""

from collections.abc import Iterator

from experiments.published.cells import Cell, Evidence, Paper, claim

SURVEY = "The poster gives neither its survey data nor its scoring. Survey mode takes your own."


def _cells(evidence: Evidence) -> Iterator[Cell]:
    table = evidence.tables["cost-heterogeneity"]["equilibrium"]
    spreading = table.filter(table["r0"] > 1)
    short = spreading["coverage"] < spreading["herd_threshold"]
    yield claim("results", "coverage falls short of herd immunity", short)

    equal, varied = (spreading.filter(case=case).sort("r0") for case in ("equal", "varied"))
    reduces = (equal["coverage"] - equal["homogeneous_coverage"]).abs() < 1e-9
    yield claim("method", "equal costs give the model of Bauch and Earn", reduces)
    gain = (varied["coverage"] - equal["coverage"]).round(9)
    signs = gain.filter(gain != 0).sign()
    flips_once = signs.rle().struct.field("value").to_list() == [1, -1]
    statement = "R0 decides whether variety helps or hurts"
    yield Cell("conclusions", statement, 1, float(flips_once), 0)

    for level in ("country", "state", "week"):
        statement = f"varied costs predict coverage better, by {level}"
        yield Cell("results", statement, 1, None, 0, excuse=SURVEY)


PAPER = Paper(
    name="alvarez-pardo",
    citation="Alvarez-Pardo and others. Modelling Vaccination Decisions in Heterogeneous"
    " Populations (poster).",
    studies={"cost-heterogeneity": None},
    cells=_cells,
    differences=[SURVEY],
    figures={"cost-heterogeneity": {"coverage": "Conclusions"}},
)
