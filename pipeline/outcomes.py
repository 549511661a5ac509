"""A model's measures by replication. One that names none gets the numbers of its first table."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import pyarrow as pa

from experiments.model import Model
from experiments.results import REPLICATION, Results

if TYPE_CHECKING:
    import polars as pl


def measures(model: Model[Any]) -> list[str]:
    if model.outcomes:
        return list(model.outcomes.measures)
    numeric = (pa.types.is_integer, pa.types.is_floating, pa.types.is_boolean)
    schema = next(iter(model.tables.values()))
    return [field.name for field in schema if any(is_so(field.type) for is_so in numeric)]


def outcomes(model: Model[Any] | None, results: Results, table: str) -> pl.DataFrame:
    import polars as pl
    import polars.selectors as cs

    if model and model.outcomes:
        return model.outcomes.compute(results)
    numbers = (cs.numeric() | cs.boolean()) - cs.by_name("replication")
    return pl.concat(
        block.group_by(*REPLICATION, cs.string() - cs.by_name(REPLICATION), maintain_order=True)
        .agg(numbers.cast(pl.Float64).mean())
        .collect(engine="in-memory")
        for block in results.blocks(table)
    )


def split_columns(outcomes: pl.DataFrame) -> tuple[list[str], list[str]]:
    """The text columns that label a row within its replication, and the measures."""
    others = {name: kind for name, kind in outcomes.schema.items() if name not in REPLICATION}
    values = [name for name, kind in others.items() if kind.is_float()]
    return [name for name in others if name not in values], values
