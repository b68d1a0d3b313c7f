"""What a community's sections must agree on, and how large its run may be."""

import numpy as np

from fasst.errors import InputError, Problems, listing
from fasst.io.tables.spec import TableSpec
from fasst.models.community.equations.design import CommunityParameters
from fasst.models.community.schema import CommunitySpec
from fasst.models.community.setup import Setup
from fasst.models.community.species import (
    unknown_species,
)
from fasst.models.memory import beyond_memory
from fasst.processes.calendar import Calendar


def check_invasion(spec: CommunitySpec, names: tuple[str, ...], problems: Problems) -> None:
    """Note arrivals outside the run, and fleets that could not follow a random newcomer."""
    arrivals, first = spec.invasion.arrivals, spec.time.start
    problems.found += unknown_species(arrivals, names, ("invasion", "arrivals"))
    last = first + spec.time.years - 1
    for name, year in arrivals.items():
        if not first <= year <= last:
            message = f"{year} is outside the run. Choose from {first} to {last}."
            problems.add(message, ("invasion", "arrivals", name))
    by_maturity = isinstance(spec.fleets, TableSpec) or any(
        fleet.selectivity is None for fleet in spec.fleets.values()
    )
    if spec.invasion.random and by_maturity:
        message = "changes the species' sizes, so each fleet needs a selectivity curve of its own."
        problems.add(message, ("invasion", "random"))


def check_counted_weights(
    spec: CommunitySpec, design: CommunityParameters, problems: Problems
) -> None:
    """Note a least weight that leaves no fish to count."""
    largest = design.grid.weight[-1]
    for name in ("indicators", "calibration"):
        section = getattr(spec, name)
        stated = section is not None and "min_weight" in section.model_fields_set
        if stated and (section.min_weight or 0) > largest:
            message = f"is above every fish: the grid ends at {largest:g} g. Lower it."
            problems.add(message, (name, "min_weight"))


def check_calibration(setup: Setup, problems: Problems) -> None:
    """Note the observations to which the community cannot be calibrated."""
    if setup.observed is None:
        return
    names, stated = np.array(setup.species), ~np.isnan(setup.observed)
    landed = sum(fishing.landing for fishing in setup.fishing_of_year(0))
    faults = {
        "is given both a biomass and a catch. Keep one.": stated.all(axis=0),
        "is observed at 0. Leave it out, or give an amount.": (setup.observed == 0).any(axis=0),
        "is absent at the start.": stated.any(axis=0) & ~setup.start.fish.any(axis=(0, 2)),
        "has an observed catch, but no fleet catches it in the first year.": stated[1]
        & ~np.any(landed, axis=(0, 2)),
    }
    messages = [f"{listing(names[which])} {text}" for text, which in faults.items() if which.any()]
    if not stated.any():
        messages.append("names no species. Give an observation.")
    if setup.design.laws.reproduction != "beverton_holt":
        messages.append("sets R_max, so it needs laws.reproduction: beverton_holt.")
    if setup.fleets.has_catches:
        messages = ["needs a steady state, so drive every fleet by fishing_mortality or effort."]
    for message in messages:
        problems.add(message, ("calibration",))


def memory_needed(
    design: CommunityParameters, calendar: Calendar, fleets: int, snapshots: int
) -> int:
    """The bytes that a run needs; raises an InputError if they are too many."""
    regions, species, bins = len(design.volumes), len(design.species), design.bins
    shapes = {(s.get("beta"), s.get("sigma"), s.get("ppmr_min")) for s in design.species}
    kernels = species if len(shapes) > 1 else 1
    needed = 8 * (
        6 * kernels * bins**2
        + regions * species * bins * (30 + 4 * species + 2 * fleets + 14 * snapshots)
        + regions * calendar.steps * 2 * (species * (4 + fleets) + 2 * fleets)
        + regions * calendar.years * bins
    )
    if problem := beyond_memory(needed, "Use fewer bins, regions, years or snapshots."):
        raise InputError(problem)
    return needed
