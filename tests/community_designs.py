"""Small communities for tests, built without a scenario."""

from dataclasses import replace

import numpy as np

from fasst.models.community.equations.design import RESOURCES, CommunityParameters
from fasst.models.community.equations.laws import PRESETS
from fasst.models.community.equations.step import Forcing, fixed_fishing, integrate

THREE = [
    {"w_inf": 30.0, "beta": 2000.0, "sigma": 1.5, "R_max": 3e11},
    {"w_inf": 600.0, "beta": 300.0, "sigma": 1.8, "R_max": 3e10},
    {"w_inf": 20000.0, "beta": 80.0, "sigma": 1.2, "R_max": 1e9},
]


def mizer_design(species=THREE, bins=60, volumes=(1.0,), **laws):
    interaction = 0.2 + 0.7 * np.random.default_rng(1).random((len(species),) * 2)
    laws = replace(PRESETS["mizer"], **laws)
    return CommunityParameters(
        "mizer", laws, species, interaction, RESOURCES["mizer"], np.array(volumes), bins
    )


def thesis_design(weights, interaction=1.0, laws=None, **resource):
    """In one cubic metre, on the thesis's grid."""
    return CommunityParameters(
        "pedersen",
        replace(PRESETS["pedersen"], **(laws or {})),
        [{"w_inf": float(weight)} for weight in weights],
        np.broadcast_to(interaction, (len(weights),) * 2),
        replace(RESOURCES["pedersen"], **resource),
        np.ones(1),
        200,
    )


def state_after(design, steps, dt=0.1, fishing=0.0):
    state = design.initial_state(design.community)
    for _ in range(steps):
        state = step(design.community, state, fishing, dt)
    return state


def step(community, state, fishing, dt):
    """The state after one step under a fishing mortality."""
    fixed = fixed_fishing(np.broadcast_to(fishing, state.fish.shape))
    return integrate([Forcing(community, fixed, dt)], state)
