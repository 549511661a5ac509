"""Sobol indices: how much of an outcome's variance each sampled key accounts for."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import polars as pl
from scipy.stats import sobol_indices

from experiments.results import SET, Results

RESAMPLES = 500
_INDICES = [f"{index}{end}" for index in ("first_order", "total") for end in ("", "_low", "_high")]


def sensitivity(means: pl.DataFrame, results: Results, count: int) -> pl.DataFrame:
    """`means` has `MEASURE_mean` columns. The points are in the order of Saltelli's design."""
    measures = [name.removesuffix("_mean") for name in means.columns if name.endswith("_mean")]
    labels = [name for name, kind in means.schema.items() if kind == pl.String and name != SET]
    labels = ["case"] * ("case" in results.points.columns) + labels
    keys = list(results.axes.values())
    table = results.points.drop(*results.axes).join(means, on=SET, maintain_order="left")
    rows = []
    for group in table.partition_by(labels) if labels else [table]:
        label = {name: group[name][0] for name in labels}
        for measure in measures:
            values = group[f"{measure}_mean"].to_numpy()
            for key, indices in zip(
                keys, _indices(values, len(keys), count, results.seed), strict=True
            ):
                rows.append({**label, "measure": measure, "parameter": key, **indices})
    return pl.DataFrame(rows, schema_overrides=dict.fromkeys(_INDICES, pl.Float64))


def _indices(values: Any, keys: int, count: int, seed: int) -> Iterator[dict[str, float | None]]:
    """Null where the outcome never varies, or some point lacks it."""
    if values.size != (keys + 2) * count or not np.isfinite(values).all() or np.ptp(values) == 0:
        yield from [dict.fromkeys(_INDICES)] * keys
        return
    design = values.reshape(keys + 2, count)
    # The first "output" is the sample itself, and the others are its bootstrap resamples.
    rows = np.random.default_rng(seed).integers(count, size=(RESAMPLES + 1, count))
    rows[0] = np.arange(count)
    outputs = {"f_A": design[0, rows], "f_B": design[1, rows], "f_AB": design[2:, rows]}
    found = sobol_indices(func=outputs, n=count)
    first, total = (np.reshape(each, (-1, keys)) for each in (found.first_order, found.total_order))
    for key in range(keys):
        numbers = [
            float(number)
            for index in (first, total)
            for number in (index[0, key], *np.quantile(index[1:, key], [0.025, 0.975]))
        ]
        yield dict(zip(_INDICES, numbers, strict=True))
