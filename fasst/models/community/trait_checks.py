"""Finds species whose parameters contradict each other, the laws or the grid."""

from collections.abc import Iterator, Sequence

from fasst.errors import InputError, Problem, listing, warn
from fasst.models.community.equations.design import CommunityParameters
from fasst.models.community.equations.laws import Laws
from fasst.models.community.equations.traits import GIVEN, ONLY_UNDER, MissingTraitError, Traits
from fasst.models.community.species import SpeciesInput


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
