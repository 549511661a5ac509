"""How long a study will take, and how much disk, from a short trial."""

import time
from typing import NamedTuple

from experiments.model import Seed, Tables
from pipeline.columns import to_table
from pipeline.plan import Plan
from pipeline.study_file import Precision
from storage.parts import encode

TRIAL_SETS, TRIAL_SECONDS = 5, 0.1
# A trial of a larger population would take too long for a check.
TRIAL_BYTES = 200 * 2**20


class Estimate(NamedTuple):
    pairs: int
    core_seconds: float | None
    disk_bytes: float | None


def estimate(plan: Plan) -> Estimate:
    """For a study that runs to a precision, the most that it could take."""
    count = plan.study.replications
    count = count.max if isinstance(count, Precision) else count
    pairs, names = count * len(plan.sets), list(plan.sets)
    chosen = names[:: -(-len(names) // TRIAL_SETS)]
    if max(map(plan.memory, chosen)) > TRIAL_BYTES:
        return Estimate(pairs, None, None)

    seconds = disk = 0.0
    for name in chosen:
        parameters = plan.sets[name]
        outputs: list[Tables] = []
        if name == chosen[0]:
            plan.model.simulate(parameters, Seed(plan.study.seed, 1))  # loads the kernels
        began = time.perf_counter()
        while len(outputs) < count and (not outputs or time.perf_counter() - began < TRIAL_SECONDS):
            outputs.append(plan.model.simulate(parameters, Seed(plan.study.seed, len(outputs) + 1)))
        seconds += (time.perf_counter() - began) / len(outputs)
        for table in plan.tables(name):
            rows = to_table(table, plan.model.tables[table], range(len(outputs)), outputs)
            disk += len(encode(rows)) / len(outputs)
    return Estimate(pairs, pairs * seconds / len(chosen), pairs * disk / len(chosen))
