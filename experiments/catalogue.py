"""The built-in models and studies, by name. Nothing is imported until it is asked for."""

from pathlib import Path

MODELS = {
    "network": "experiments.network.model:MODEL",
    "compartments": "experiments.mean_field.compartments:MODEL",
    "demand": "experiments.mean_field.demand:MODEL",
    "free-riding": "experiments.mean_field.free_riding:MODEL",
    "two-player": "experiments.games.two_player:MODEL",
    "group-game": "experiments.games.group_game:MODEL",
    "cost-game": "experiments.games.cost_game:MODEL",
}


def studies() -> dict[str, Path]:
    files = (Path(__file__).parent / "studies").glob("*.yaml")
    return dict(sorted((file.stem, file) for file in files))
