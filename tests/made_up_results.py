"""An age-size result of any shape, made of simple curves, for testing what is done with results."""

import numpy as np

from fasst.models.stock.variables import STOCK_VARIABLES
from fasst.results.variables import build_dataset


def stock_result(regions=("west", "centre", "east"), fleets=("longline", "seine"), *, years=4,
                 steps_per_year=3, sexes=False):  # fmt: skip
    """Region r holds 1000 (r + 1) t unfished and loses 10% a year. Fleet f lands (f + 1) t a step
    in every region but the f-th. Length at age a is normal, with mean 20 + 10 a and sd 4."""
    n, steps = len(regions), years * steps_per_year
    time = 2000 + np.cumsum(np.r_[0, np.full(steps, 1 / steps_per_year)])
    age, length = np.arange(8.0), np.arange(1.0, 120, 2)
    unfished = 1000.0 * np.arange(1, n + 1)
    spawning = np.outer(0.9 ** (time - 2000), unfished)
    landed = np.arange(1.0, len(fleets) + 1)[:, None] * (1 - np.eye(len(fleets), n))
    catch = np.broadcast_to(landed, (steps, len(fleets), n))
    at_age = np.exp(-0.5 * ((length - 20 - 10 * age[:, None]) / 4) ** 2 - 0.4 * age[:, None])
    state = (2, *([2] if sexes else []), n, *at_age.shape)
    ring = np.arange(n if n > 1 else 0)
    by_age = np.broadcast_to(1e4 * at_age.sum(axis=1), (years, *state[1:-1]))
    f_at_age = 0.01 * landed[..., None] * np.ones_like(by_age)[..., None, :, :]
    result = build_dataset(
        {
            "spawning_biomass": spawning,
            "ssb": spawning[:-1:steps_per_year],
            "fbar": np.full(years, 0.02),
            "numbers_at_age": by_age,
            "f_at_age": f_at_age,
            "biomass": 2 * spawning,
            "spawning_biomass_unfished": unfished,
            "recruits": np.full((steps, n), 1e4),
            "catch": catch,
            "catch_numbers": catch * at_age.sum() / steps_per_year,
            "catch_shortfall": 0 * catch,
            "discards": 0 * catch,
            "fishing_mortality": 0.01 * catch,
            "catch_at_length": np.broadcast_to(
                landed[..., None] * at_age.sum(axis=0), (years, *landed.shape, len(length))
            ),
            "numbers": np.broadcast_to(1e4 * at_age, state),
            "movement_rate": 0.1 + 0.4 * ring / n,
        },
        {
            "time": time,
            "step": time[:-1],
            "year": 2000 + np.arange(years),
            "snapshot": time[[0, -1]],
            "region": regions,
            "fleet": fleets,
            **({"sex": ["female", "male"]} if sexes else {}),
            "age": age,
            "length": length,
            "link_from": [regions[index] for index in ring],
            "link_to": [regions[(index + 1) % n] for index in ring],
        },
        STOCK_VARIABLES,
    )
    result["fbar"].attrs["ages"] = [0, 7]
    return result
