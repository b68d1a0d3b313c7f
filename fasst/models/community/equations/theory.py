"""Closed forms for one species in a power-law resource (Pedersen 2006, chapter 5).

They assume a lognormal preference and a fish that is sated and has upkeep. `beta` is the weight
of the predator over that of its prey, the inverse of the thesis's.
"""

import math

import numpy as np
from scipy.optimize import brentq
from scipy.special import log_ndtr

from fasst.models.community.equations.design import Resource
from fasst.models.community.equations.traits import Traits
from fasst.processes.arrays import Array

_LARGEST_EXPONENT = 300.0
_HEAVIEST = 1e9
"""Grams beyond which no limit on size is sought."""


def _lognormal_moment(traits: Traits, exponent: float) -> float:
    """The integral of the preference times (predator weight / prey weight)^exponent."""
    sigma = traits["sigma"]
    spread = math.exp(min((sigma * exponent) ** 2 / 2, _LARGEST_EXPONENT))
    return math.sqrt(2 * math.pi) * sigma * traits["beta"] ** exponent * spread


def critical_feeding_level(traits: Traits, weight: float) -> float:
    """The feeding level that just pays the upkeep at this weight (equation 5.14)."""
    upkeep = traits["ks"] * weight ** traits["p"] + traits["k"] * weight
    return upkeep / (traits["alpha"] * traits["h"] * weight ** traits["n"])


def resource_feeding_level(traits: Traits, resource: Resource, weight: float) -> float:
    """The feeding level on the ungrazed resource alone, with its cut (equation 5.15)."""
    sigma, tilt = traits["sigma"], 2 - resource.exponent
    beyond = math.log(resource.cutoff * traits["beta"] / weight) / sigma - tilt * sigma
    food = resource.kappa * _lognormal_moment(traits, -tilt) * weight**tilt
    encounter = traits["gamma"] * weight ** traits["q"] * food * math.exp(log_ndtr(beyond))
    return encounter / (encounter + traits["h"] * weight ** traits["n"])


def critical_resource(traits: Traits, resource: Resource) -> float | None:
    """The least kappa of an uncut resource on which the species can mature (equation 5.10).

    None if even a sated fish cannot pay its upkeep at that weight.
    """
    weight, tilt = traits["w_mat"], 2 - resource.exponent
    level = critical_feeding_level(traits, weight)
    if level >= 1:
        return None
    encounter = level / (1 - level) * traits["h"] * weight ** traits["n"]
    search = traits["gamma"] * weight ** traits["q"]
    return encounter / (search * _lognormal_moment(traits, -tilt) * weight**tilt)


def largest_viable(traits: Traits, resource: Resource) -> float | None:
    """The largest `w_inf` with which a fish of this kind matures on the resource alone.

    That is where equations 5.14 and 5.15 meet. 0 if a recruit starves, and None if food sets
    no limit.
    """

    def margin(log_weight: float) -> float:
        weight = math.exp(log_weight)
        fed = resource_feeding_level(traits, resource, weight)
        return fed - critical_feeding_level(traits, weight)

    trials = np.linspace(math.log(traits["w_min"]), math.log(_HEAVIEST), 100)
    starved = next((index for index, x in enumerate(trials) if margin(x) <= 0), None)
    if not starved:
        return None if starved is None else 0.0
    stall = math.exp(brentq(margin, trials[starved - 1], trials[starved]))
    return stall * traits["w_inf"] / traits["w_mat"]


def predation_strength(traits: Traits, resource: Resource) -> float:
    """Predation by a power-law community over the growth of a sated fish: a = mu_p / (alpha h).

    The thesis has the wrong sign on the exponent of beta below its equation 5.3.
    """
    moment = _lognormal_moment(traits, 1 + traits["q"] - resource.exponent)
    return traits["gamma"] * resource.kappa * moment / (traits["alpha"] * traits["h"])


def analytic_spectrum(traits: Traits, strength: float, background: float, weight: Array) -> Array:
    """The steady density of a sated species, relative to that of its recruits (equation 5.4).

    Needs p > n. With `background` mortality it is exact only for p = 1.
    """
    n, gap, w_inf = traits["n"], traits["p"] - traits["n"], traits["w_inf"]
    tail = (strength + background * w_inf**gap / (traits["alpha"] * traits["h"])) / gap - 1
    inside = (weight >= traits["w_min"] * (1 - 1e-9)) & (weight < w_inf)
    weight = np.where(inside, weight, traits["w_min"])
    left = (1 - (weight / w_inf) ** gap) / (1 - (traits["w_min"] / w_inf) ** gap)
    return inside * (weight / traits["w_min"]) ** (-n - strength) * left**tail
