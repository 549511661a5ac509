"""A published number beside ours, and the verdict on it."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import polars as pl

from experiments.charts import Chart
from experiments.model import Summaries
from experiments.sources import Floats

MATCHES, MISPRINT, DIFFERS, NEEDS_DATA = VERDICTS = "matches", "misprint", "differs", "needs data"


@dataclass(frozen=True)
class Cell:
    source: str
    cell: str
    printed: float | None
    ours: float | None
    tolerance: float
    se: float | None = None
    # The value in the authors' own result files, where that is not the printed one.
    authors: float | None = None
    # Why it may differ, or what it needs. A cell with no excuse is expected to match.
    excuse: str | None = None
    # Whether ours is an estimate, and so needs enough replications to be judged.
    estimated: bool = False

    def verdict(self) -> tuple[str, str | None]:
        if self.ours is None:
            return (NEEDS_DATA, self.excuse) if self.excuse else (DIFFERS, "Ours is undefined.")
        target = self.printed if self.authors is None else self.authors
        assert target is not None
        if abs(self.ours - target) > self.tolerance + 1e-12:
            gap = f"Ours is {self.ours:.4g}, against {target:.4g}."
            return DIFFERS, f"{gap} {self.excuse or 'It should match; the cause is not known.'}"
        if self.authors is None:
            return MATCHES, None
        return MISPRINT, (
            f"The paper repeats another table's column. The authors' result files give"
            f" {self.authors:g}, which ours matches."
        )


def claim(source: str, statement: str, holds: pl.Series, excuse: str | None = None) -> Cell:
    """A statement in words counts as a printed 1; ours is the share of cases in which it holds."""
    share = holds.to_numpy().mean() if holds.len() else 0
    return Cell(source, statement, 1, float(share), 0, excuse=excuse)


def printed(name: str) -> list[dict[str, Any]]:
    return pl.read_csv(Path(__file__).parent / name, infer_schema_length=None).to_dicts()


def only_row(table: pl.DataFrame, **where: Any) -> dict[str, Any]:
    return table.filter(**where).row(0, named=True)


class Evidence(NamedTuple):
    # By study.
    tables: Mapping[str, Summaries]
    # The user's county regressions by year, or under None if it was not stated: the table of
    # estimates, and the data, with the response first.
    counties: Mapping[int | None, tuple[pl.DataFrame, Floats]]


@dataclass(frozen=True, kw_only=True)
class Paper:
    name: str
    citation: str
    # Study -> the replications that its cells need; None for the study's own number.
    studies: Mapping[str, int | None]
    cells: Callable[[Evidence], Iterable[Cell]]
    # A short account of each known difference.
    differences: Sequence[str]
    # Study -> its charts that stand for the paper's figures -> which figures.
    figures: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    more_figures: Callable[[Evidence], Iterable[Chart]] = lambda evidence: ()
