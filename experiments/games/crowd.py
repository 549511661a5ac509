"""Equilibrium coverage in a well-mixed crowd (Bauch and Earn 2004; Alvarez-Pardo and others)."""

import numpy as np

from experiments.sources import Floats


def risk(r0: float, coverage: float) -> float:
    """To someone unvaccinated."""
    return 1 - 1 / max(r0 * (1 - coverage), 1)


def willing_up_to(r0: float, cost: Floats | float) -> Floats:
    """The largest coverage at which the risk still reaches this cost: `risk`, inverted."""
    with np.errstate(divide="ignore", invalid="ignore"):
        coverage = 1 - 1 / (r0 * np.maximum(1 - np.asarray(cost), 0))
    return np.where(np.asarray(cost) <= 0, 1.0, np.maximum(coverage, 0))


def coverage_among(r0: float, costs: Floats, weights: Floats) -> Floats:
    """The largest p with Q(p) ≤ risk(p), for ascending costs, and each row of weights.

    Q equals a person's cost up to their cumulative weight, so p is as far as both reach.
    """
    reached = weights.cumsum(axis=-1)
    return np.asarray(
        np.minimum(reached / reached[..., -1:], willing_up_to(r0, costs)).max(axis=-1)
    )


def net_cost(cost: Floats, efficacy: Floats, susceptibility: Floats) -> Floats:
    """Infinite for someone whom a vaccine cannot help, unless it is free."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(cost > 0, cost / (efficacy * susceptibility), 0.0)
