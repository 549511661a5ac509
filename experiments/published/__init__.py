"""The papers' printed figures, and where each is found in our tables."""

from experiments.published import alvarez_pardo, chang, reluga, souther, tassier
from experiments.published.cells import Paper

PAPERS: dict[str, Paper] = {
    module.PAPER.name: module.PAPER for module in (souther, chang, tassier, reluga, alvarez_pardo)
}
