"""Search for a trophic ladder of three species, as in section 6.2.3 of Pedersen (2006).

A small and a middle species settle first. If both persist, a larger one invades at low biomass,
in rising sizes. A ladder needs all three to persist, and each to die out without the one below.
The thesis found 1 g, 900 g and 9.5 kg; these are also tried together, with the smallest abundant.

    python benchmarks/community_ladder.py
"""

import itertools
from dataclasses import replace

import numpy as np

from fasst.models.community.equations.attractor import Attractor, Case, find_attractors
from fasst.models.community.equations.design import RESOURCES, CommunityParameters
from fasst.models.community.equations.laws import PRESETS
from fasst.models.community.equations.model import State

FIRST_WEIGHTS = (1.0, 3.0)
SECOND_WEIGHTS = (900.0, 1300.0)
THIRD_WEIGHTS = (4000.0, 7000.0, 9500.0, 13000.0, 19000.0)
INVADING_BIOMASS = 1e-8
YEARS = 2000


def design(*weights: float) -> CommunityParameters:
    """These species in one cubic metre of the enriched resource of figure 6.7a."""
    species = [{"w_inf": weight} for weight in weights]
    resource = replace(RESOURCES["pedersen"], kappa=0.01)
    interaction = np.ones((len(weights),) * 2)
    return CommunityParameters(
        "pedersen", PRESETS["pedersen"], species, interaction, resource, np.ones(1), 200
    )


def settle(designs: list[CommunityParameters], states: list[State]) -> list[Attractor]:
    """Where each design ends up from its state."""
    cases = [Case(d.community, state, 20) for d, state in zip(designs, states, strict=True)]
    return find_attractors(cases, YEARS)


def told(end: Attractor) -> str:
    """The regime and each species' g/m3."""
    return f"{end.regime:9} " + "  ".join(f"{b:8.2e}" if b else "    gone" for b in end.mean)


def search(first: float, second: float) -> None:
    """Print what becomes of each third species that invades these two."""
    pair = design(first, second)
    (resident,) = settle([pair], [pair.initial_state(pair.community)])
    print(f"{first:g} g and {second:g} g: {told(resident)}")
    if not resident.persists.all():
        return
    trios = [design(first, second, third) for third in THIRD_WEIGHTS]
    starts = []
    for trio in trios:
        fish = trio.spread(INVADING_BIOMASS)
        fish[:, :2] = resident.state.fish
        starts.append(State(fish, resident.state.resource))
    for third, trio, end in zip(THIRD_WEIGHTS, trios, settle(trios, starts), strict=True):
        print(f"  with {third:6g} g: {told(end)}")
        remove_steps(trio, end)


def remove_steps(trio: CommunityParameters, end: Attractor) -> None:
    """If all three persist, print what is left without each of the lower two."""
    for removed in range(2 * end.persists.all()):
        fish = end.state.fish * (np.arange(3) != removed)[:, None]
        (rest,) = settle([trio], [State(fish, end.state.resource)])
        print(f"    without species {removed + 1}: {told(rest)}")


def main() -> None:
    """Run the search, and then the thesis's own three species."""
    for pair in itertools.product(FIRST_WEIGHTS, SECOND_WEIGHTS):
        search(*pair)
    trio = design(1.0, 900.0, 9500.0)
    (end,) = settle([trio], [trio.initial_state(trio.community, np.array([1e-2, 1e-6, 1e-4]))])
    print(f"1 g, 900 g and 9500 g together: {told(end)}")
    remove_steps(trio, end)


if __name__ == "__main__":
    main()
