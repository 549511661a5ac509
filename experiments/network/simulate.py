"""One replication of the network model."""

from typing import Any

import numpy as np

from experiments.model import Seed, Tables
from experiments.network import recording, seasons
from experiments.network.arrays import Counts, Indices
from experiments.network.parameters import NetworkParameters
from experiments.network.setting import Setting, setting_of
from experiments.network.tables import TABLES
from experiments.sources import Floats


def simulate(parameters: NetworkParameters, seed: Seed) -> Tables:
    """A fixed network and fixed costs, and a new choice and outbreak each season."""
    setting, luck = setting_of(parameters), seed.key()
    population = setting.population
    start, neighbours = contacts = setting.contacts(luck)

    people = population.region_of.size
    status = np.zeros((2, people), np.uint8)
    memory = np.zeros(setting.memory_size)
    infected = np.empty(people + 1, np.uint32)
    counts = np.zeros((3, setting.region_columns["season"].size), np.int32)
    spent = np.zeros((3, parameters.seasons * len(population.types)))
    recorded: dict[str, list[Counts]] = {name: [] for name in parameters.record}

    costs_of = None
    for phase, first, last in setting.spans:
        if phase is not costs_of:
            costs, costs_of = phase.draw_costs(luck), phase
        seeds, cases = seasons.play(
            first, last, luck, phase.rule, phase.disease, phase.guide,
            population.region_start, population.region_of, population.type_of,
            start, neighbours,
            phase.draw_coverage(luck, first), costs, phase.subsidy, setting.in_vaccines,
            status, memory, infected, counts, spent,
        )  # fmt: skip
        if "contacts" in recorded:
            recorded["contacts"].append(recording.contact_rows(contacts, status, last))
        if "curves" in recorded:
            rows = recording.curve_rows(
                contacts, phase, status, infected[:cases], seeds, luck, last
            )
            recorded["curves"].append(rows)
    return _tables(setting, counts, spent, recorded)


def _tables(
    setting: Setting, counts: Counts, spent: Floats, recorded: dict[str, list[Counts]]
) -> Tables:
    parameters = setting.parameters
    tables: dict[str, Any] = {
        "regions": dict(
            setting.region_columns, vaccinated=counts[0], infected=counts[1], breakthrough=counts[2]
        )
    }
    if setting.cost_columns:
        tables["costs"] = dict(
            setting.cost_columns, vaccine_cost=spent[0], infection_cost=spent[1], subsidy=spent[2]
        )
    if parameters.events:
        tables["events"] = {
            "season": [event.season for event in parameters.events],
            "until": [event.until or parameters.seasons for event in parameters.events],
        }
    for name, parts in recorded.items():
        tables[name] = dict(zip(TABLES[name].names, np.hstack(parts), strict=True))
    return tables


def network(parameters: NetworkParameters, seed: Seed) -> tuple[Indices, Indices, list[str]]:
    setting = setting_of(parameters)
    population = setting.population
    names = list(population.types)
    types = [names[index] for index in population.type_of]
    return setting.contacts(seed.key()).links(), population.region_of, types
