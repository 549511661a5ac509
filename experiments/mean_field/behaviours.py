"""How demand for vaccine follows prevalence (Reluga, Bauch and Galvani 2006, section 4)."""

from collections.abc import Callable
from functools import partial
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from experiments.distributions import Quantity, atoms, share_below
from experiments.fields import NonNegative, Positive, exactly_one
from experiments.mean_field.endemic import Endemic
from experiments.model import Parameters
from experiments.sources import Floats

Response = Callable[[float], float]
# A solver cannot cross a jump in demand, so paths spread each over this share of the mean.
STEP_WIDTH = 1e-3


class Responsive(Parameters):
    cost_ratio: Quantity | None = Field(
        None, description="People vaccinate when their cost ratio is below the risk"
    )
    threshold: Quantity | None = Field(
        None, description="Or: when their threshold is below the prevalence"
    )

    @model_validator(mode="after")
    def _one_signal(self) -> Self:
        exactly_one(self, "cost_ratio", "threshold")
        return self

    def response(self, disease: Endemic, smooth: bool = False) -> Response:
        """The share who would vaccinate, as a function of prevalence."""
        quantity = self.threshold if self.cost_ratio is None else self.cost_ratio
        assert quantity is not None
        values = atoms(quantity)
        share = partial(share_below, quantity) if values is None else _steps(values, smooth)
        if self.cost_ratio is None:
            return share
        return lambda prevalence: share(disease.risk(prevalence))


def _steps(values: Floats, smooth: bool) -> Response:
    """Whoever's value is 0 always vaccinates."""
    positive = values[values > 0]
    free = values.size - positive.size
    if not (smooth and positive.size):
        return lambda signal: float(free + np.searchsorted(positive, signal)) / values.size
    # A moving average of a staircase is straight between the steps' edges.
    width = min(STEP_WIDTH * positive.mean(), positive[0])
    knots = np.unique([positive - width, positive + width])
    sums = np.concatenate([[0], positive.cumsum()])

    def area(upto: Floats) -> Floats:
        below = np.searchsorted(positive, upto)
        return np.asarray(below * upto - sums[below])

    heights = (free + (area(knots + width) - area(knots - width)) / (2 * width)) / values.size
    return lambda signal: float(np.interp(signal, knots, heights))


class BestResponse(Responsive):
    kind: Literal["best-response"]


class Delayed(Responsive):
    kind: Literal["delayed"]
    rate: Positive = Field(description="How fast demand moves towards the response (α)")


class Imitating(Parameters):
    kind: Literal["imitation"]
    rate: Positive = Field(description="How fast people take up the better choice (α)")
    refusal_utility: NonNegative = Field(
        description="The utility of refusing when no one is ill; vaccinating has 1 (ν)"
    )

    def gain(self, disease: Endemic, prevalence: float) -> float:
        spared = disease.turnover / (disease.transmission * prevalence + disease.turnover)
        return 1 - self.refusal_utility * spared


Behaviour = Annotated[BestResponse | Delayed | Imitating, Field(discriminator="kind")]
