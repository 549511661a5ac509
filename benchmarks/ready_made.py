"""A model that takes no time, so that two workers can send results as fast as many would."""

import numpy as np
import pyarrow as pa

from experiments import Model, Parameters

NOISE = np.random.default_rng(1).random(10**6)  # which does not compress
TABLES = dict.fromkeys(("one", "other"), pa.schema({"value": pa.float64()}))


class Size(Parameters):
    numbers: int


MODEL = Model(
    parameters=Size,
    tables=TABLES,
    simulate=lambda size, seed: {name: {"value": NOISE[: size.numbers]} for name in TABLES},
)
