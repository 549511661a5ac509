"""What summaries and figures are given."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Protocol

if TYPE_CHECKING:
    import polars as pl

SET = "parameter_set"
REPLICATION = [SET, "replication"]


class Rows(Protocol):
    """The finished rows of a run."""

    def has(self, table: str, sets: Sequence[str]) -> bool: ...

    def scan(self, table: str, sets: Sequence[str]) -> pl.LazyFrame: ...

    def blocks(self, table: str, sets: Sequence[str]) -> Iterator[pl.LazyFrame]: ...

    def groups(self, sets: Sequence[str]) -> Iterator[Sequence[str]]: ...


@dataclass(frozen=True, kw_only=True)
class Results:
    """A run's raw tables and its sweep."""

    # One row a point of the sweep: parameter_set, case if there are cases, and the swept columns.
    points: pl.DataFrame
    # Swept column -> its dotted key.
    axes: Mapping[str, str]
    last_seasons: int
    seed: int
    # The resolved parameters of a set.
    parameters: Callable[[str], Any]
    sets: Sequence[str]
    rows: Rows

    def has(self, table: str) -> bool:
        return self.rows.has(table, self.sets)

    def scan(self, table: str) -> pl.LazyFrame:
        """A raw table, with `parameter_set` and `replication`."""
        return self.rows.scan(table, self.sets)

    def blocks(self, table: str) -> Iterator[pl.LazyFrame]:
        """The same rows in blocks of whole replications, each small enough to collect."""
        return self.rows.blocks(table, self.sets)

    def only(self, sets: Sequence[str]) -> Results:
        return replace(self, sets=sets)

    def split(self) -> Iterator[Results]:
        """These results a few parameter sets at a time, so that memory stays flat."""
        return map(self.only, self.rows.groups(self.sets))
