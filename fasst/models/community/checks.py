"""What a community's sections and species must agree on, and how large its run may be."""

from collections.abc import Iterator, Sequence

import numpy as np

from fasst.errors import InputError, Problem, Problems, listing, warn
from fasst.io.tables.spec import TableSpec
from fasst.models.community.equations.design import CommunityParameters
from fasst.models.community.equations.laws import Laws
from fasst.models.community.equations.traits import GIVEN, ONLY_UNDER, MissingTraitError, Traits
from fasst.models.community.schema import CommunitySpec
from fasst.models.community.setup import Setup
from fasst.models.community.species import (
    SpeciesInput,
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


def check_traits(design: CommunityParameters, species: Sequence[SpeciesInput]) -> None:
    """Raise an InputError with every such problem."""
    problems: list[Problem] = []
    for each, traits in zip(species, design.traits, strict=True):
        problems += _ignored_by_laws(each, design.laws)
        try:
            # Later parameters derive from earlier ones, so only the first fault means anything.
            problems += [next(_contradictions(each, traits, design.laws))]
        except StopIteration:
            pass
        except MissingTraitError as error:
            problems.append(each.problem(f"{each.name} has no {error.args[0]}. Add it."))
    problems = problems or list(_beyond_grid(design, species))
    if problems:
        raise InputError(problems)


def _ignored_by_laws(species: SpeciesInput, laws: Laws) -> Iterator[Problem]:
    for name in species.given:
        process, users = ONLY_UNDER.get(name.replace("l_mat", "w_mat"), ("", ()))
        if process and getattr(laws, process) not in users:
            yield species.problem(
                f"has no effect under the {process} law {getattr(laws, process)}. Remove it (from "
                f'a table, with "ignore"), or set laws.{process} to {" or ".join(users)}.',
                name,
            )


def _contradictions(species: SpeciesInput, traits: Traits, laws: Laws) -> Iterator[Problem]:
    def shown(name: str) -> str:
        value, origin = traits[name], traits.used[name].origin
        return f"{name} is {value:g}" + ("" if origin == GIVEN else f" ({origin})")

    def fault(text: str, *names: str) -> Problem:
        sources = [*names, *(f"l{name[1:]}" for name in names)]
        values = " and ".join(map(shown, names))
        return species.problem(f"for {species.name}, {values}. {text}", *sources)

    ordered = [("w_mat", "w_inf"), ("w_min", "w_mat"), ("w_mat", "w_max")]
    if laws.maturity == "logistic_in_log_weight":
        ordered.append(("w_mat25", "w_mat"))
    if laws.allocation == "share_of_surplus":
        ordered.append(("w_mat", "w_repro_max"))
    if laws.encounter == "box":
        ordered.append(("ppmr_min", "ppmr_max"))
    for less, more in ordered:
        if traits[less] >= traits[more]:
            yield fault(f"Make {less} less than {more}.", less, more)
    stop = "w_repro_max" if laws.allocation == "share_of_surplus" else "w_inf"
    if traits["w_max"] < traits[stop]:
        yield fault(f"Fish grow to {stop}, so raise w_max to that.", "w_max", stop)
    if laws.encounter != "box" and traits["beta"] < 1:
        inverse = 1 / traits["beta"]
        yield fault(f"It is the predator's weight over the prey's: write {inverse:g}.", "beta")
    if "h" not in species.given and species.given.keys() & {"k_vb", "age_mat"}:
        if traits["fc"] >= traits["f0"]:
            yield fault("No fish could grow: make fc less than f0.", "fc", "f0")
        if traits["age_mat"] <= 0:
            yield fault("Raise t0, or give age_mat.", "t0", "age_mat")
    if laws.allocation == "fixed_cost" and traits["repro_cost"] <= 0:
        text = "Even a sated fish cannot grow so large: lower w_inf or ks, or raise h."
        yield fault(text, "w_inf", "repro_cost")


def _beyond_grid(design: CommunityParameters, species: Sequence[SpeciesInput]) -> Iterator[Problem]:
    largest, smallest = design.trait("w_inf").max(), design.trait("w_min").min()
    if design.largest is not None and design.largest <= largest:
        yield Problem(f"must be above the largest w_inf, {largest:g} g.", ("grid", "max_weight"))
    elif design.smallest_resource is not None and design.smallest_resource >= smallest:
        message = f"must be below the smallest w_min, {smallest:g} g."
        yield Problem(message, ("grid", "min_resource_weight"))
    elif design.resource.cutoff <= design.full_grid.smallest:
        message = f"leaves no resource. Raise it above {design.full_grid.smallest:g} g."
        yield Problem(message, ("resource", "w_pp_cutoff"))
    else:
        for index, each in enumerate(species):
            if not design.power_law(0.0)[index].any():
                message = f"no bin lies within the weights of {each.name}. Use more bins."
                yield Problem(message, ("grid", "bins"))
            elif not design.preference[min(index, len(design.preference) - 1)].any():
                message = f"{each.name} prefers no prey that the grid holds. Widen its preference."
                yield each.problem(message, "sigma", "ppmr_min", "beta")


def warn_of_superseded(design: CommunityParameters, species: Sequence[SpeciesInput]) -> None:
    """Name the parameters that nothing asked for, once the community has been built."""
    idle: dict[str, list[str]] = {}
    for each, traits in zip(species, design.traits, strict=True):
        for name in sorted(each.given.keys() - traits.used.keys() - {"a", "b"}):
            idle.setdefault(name, []).append(each.name)
    if idle:
        parts = (
            name if len(names) == len(species) else f"{name} of {listing(names)}"
            for name, names in idle.items()
        )
        warn(
            f"These parameters have no effect: {'; '.join(parts)}. What they would set is given "
            "directly, or no law needs it. `fasst check` shows the origin of each value."
        )
