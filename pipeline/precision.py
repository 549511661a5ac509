"""Running each parameter set until its estimates are precise enough."""

import math

import polars as pl

from experiments.results import SET
from pipeline.aggregation import mean_outcomes
from pipeline.notes import counted, note
from pipeline.runs import StoredRun
from pipeline.study_file import Precision
from storage.manifest import Manifest

# Rounds are fixed, and each looks at exactly the replications up to it. So where a set stops
# depends on neither the workers, nor interruptions, nor what else the folder holds.
ROUND_GROWTH = 1.5


def next_round(run: StoredRun, precision: Precision) -> Manifest:
    """The manifest with more replications for the sets that need them, or else marked settled."""
    manifest = run.manifest.model_copy(deep=True)
    sound = [name for name in run.raw.sets if name not in run.failures]
    short = []
    if sound:
        errors = mean_outcomes(run, run.results().only(sound))
        wide = [pl.col(name) > limit for name, limit in precision.until.items() if name in errors]
        short = (
            errors.filter(pl.any_horizontal(False, *wide))[SET]
            .unique(maintain_order=True)
            .to_list()
        )

    growing = [name for name in short if manifest.sets[name].replications < precision.max]
    for name in growing:
        wanted = manifest.sets[name]
        wanted.replications = min(math.ceil(wanted.replications * ROUND_GROWTH), precision.max)
    if not growing:
        manifest.settled, manifest.imprecise = True, short
        if short:
            note(imprecise(run, short))
    return manifest


def imprecise(run: StoredRun, sets: list[str]) -> str:
    named = [f"  {run.describe(name)}" for name in sets[:20]]
    more = ["  and more, which `vaxgrid status --json` lists"] * (len(sets) > 20)
    head = f"{counted(len(sets), 'parameter set')} reached `max` before the precision:"
    return "\n".join([head, *named, *more])
