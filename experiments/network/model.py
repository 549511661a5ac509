"""The `network` model."""

from experiments.model import Model, Outcomes, later
from experiments.network.parameters import NetworkParameters, memory, recorded
from experiments.network.simulate import TABLES, network, simulate

MODEL = Model(
    parameters=NetworkParameters,
    tables=TABLES,
    simulate=simulate,
    summaries=later("experiments.network.summaries:summaries"),
    figures=later("experiments.network.figures:figures"),
    outcomes=Outcomes(("infected", "vaccinated"), later("experiments.network.summaries:outcomes")),
    recorded=recorded,
    memory=memory,
    network=network,
    shares=("infected", "vaccinated", "rate", "coverage", "risk", "recovered"),
    headline=later("experiments.network.summaries:headline"),
)
