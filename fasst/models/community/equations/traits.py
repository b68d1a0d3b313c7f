"""A species' parameters: those given, and the rules that fill in the rest.

Names are mizer's. A value is worked out when it is first asked for, from the values of that
moment, and is never stored back among the inputs; so none can go stale.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from fasst.models.community.equations.laws import Laws, Preset


class Rule(NamedTuple):
    """A formula in words, and the same as a function whose arguments name its sources."""

    text: str
    function: Callable[..., float]
    sources: tuple[str, ...] = ()
    """The sources, where they are not the names of the arguments."""


class MissingTraitError(LookupError):
    """A parameter that has no default was not given. The argument is its name."""


@dataclass(frozen=True)
class Trait:
    """A parameter's value and where it came from."""

    value: float
    origin: str


GIVEN = "given"

_SHARED: dict[str, float | Rule] = {
    "a": 0.01,
    "b": 3.0,
    "t0": 0.0,
    "k": 0.0,
    "m": 1.0,
    "f0": 0.6,
    "fc": 0.2,
    "R_max": math.inf,
    "interaction_resource": 1.0,
    "maturity_width": 0.091,
    "starvation": 5.0,
    "z0pre": 0.6,
    "w_repro_max": Rule("w_inf", lambda w_inf: w_inf),
    "w_mat25": Rule("w_mat / 3^0.1", lambda w_mat: w_mat / 3**0.1),
    "age_mat": Rule(
        "t0 - ln(1 - (w_mat / w_inf)^(1/b)) / k_vb",
        lambda t0, w_mat, w_inf, b, k_vb: t0 - math.log1p(-((w_mat / w_inf) ** (1 / b))) / k_vb,
    ),
    "repro_cost": Rule(
        "alpha h w_inf^(n-1) - metabolism(w_inf) / w_inf",
        lambda alpha, h, w_inf, n, upkeep: alpha * h * w_inf ** (n - 1) - upkeep / w_inf,
    ),
    "upkeep": Rule("ks w_inf^p + k w_inf", lambda ks, p, k, w_inf: ks * w_inf**p + k * w_inf),
}

_INTAKE = Rule(
    "(w_mat^(1-n) - w_min^(1-n)) / (age_mat (1-n) alpha (f0 - fc))",
    lambda w_mat, w_min, n, age_mat, alpha, f0, fc: (
        (w_mat ** (1 - n) - w_min ** (1 - n)) / (age_mat * (1 - n) * alpha * (f0 - fc))
    ),
)
_SEARCH = Rule(
    "h f0 / (1 - f0) / the food in the uncut resource",
    lambda h, f0, unit_food: h * f0 / (1 - f0) / unit_food,
)
_UPKEEP = Rule(
    "fc alpha h w_mat^(n-p)", lambda fc, alpha, h, w_mat, n, p: fc * alpha * h * w_mat ** (n - p)
)
_MORTALITY_BY_WEIGHT = Rule(
    "z0pre w_inf^(resource n - 1)",
    lambda z0pre, w_inf, resource_n: z0pre * w_inf ** (resource_n - 1),
)

_PRESETS: dict[Preset, dict[str, float | Rule]] = {
    "mizer": {
        "w_min": 0.001,
        "w_max": Rule("1.5 w_inf", lambda w_inf: 1.5 * w_inf),
        "w_mat": Rule("w_inf / 4", lambda w_inf: w_inf / 4),
        "n": 2 / 3,
        "p": 0.7,
        "q": Rule("lambda - 2 + n", lambda resource_lambda, n: resource_lambda - 2 + n),
        "alpha": 0.6,
        "h": 30.0,
        "gamma": _SEARCH,
        "ks": _UPKEEP,
        "beta": 30.0,
        "sigma": 2.0,
        "erepro": 1.0,
        "egg_share": 0.5,
    },
    "pedersen": {
        "w_min": 0.01,
        "w_max": Rule("1.05 w_inf", lambda w_inf: 1.05 * w_inf),
        "w_mat": Rule("w_inf / 8", lambda w_inf: w_inf / 8),
        "n": 0.75,
        "p": 1.0,
        "q": 0.82,
        "alpha": 0.3,
        "h": 25.0,
        "gamma": 1e4,
        "ks": 0.11,
        "beta": 100.0,
        "sigma": 1.0,
        "erepro": 0.1,
        "egg_share": Rule("alpha", lambda alpha: alpha),
    },
}

ONLY_UNDER: dict[str, tuple[str, tuple[str, ...]]] = {
    "beta": ("encounter", ("lognormal", "lognormal_smaller_prey")),
    "sigma": ("encounter", ("lognormal", "lognormal_smaller_prey")),
    "ppmr_min": ("encounter", ("box",)),
    "ppmr_max": ("encounter", ("box",)),
    "ks": ("metabolism", ("power",)),
    "p": ("metabolism", ("power",)),
    "k": ("metabolism", ("power",)),
    "w_mat25": ("maturity", ("logistic_in_log_weight",)),
    "maturity_width": ("maturity", ("logistic_in_weight",)),
    "m": ("allocation", ("share_of_surplus",)),
    "w_repro_max": ("allocation", ("share_of_surplus",)),
    "repro_cost": ("allocation", ("fixed_cost",)),
    "z0": ("background_mortality", ("by_asymptotic_weight", "constant")),
    "z0pre": ("background_mortality", ("by_asymptotic_weight",)),
    "starvation": ("starvation", ("proportional",)),
    "R_max": ("reproduction", ("beverton_holt",)),
}
"""Parameters that only some laws use: the process, and those laws."""

_INTERNAL = ("upkeep", "unit_food", "resource_n", "resource_lambda")


def resized(given: Mapping[str, float], w_inf: float) -> dict[str, float]:
    """The parameters of a like species of another size, whose other sizes follow the defaults."""
    sizes = ("w_mat", "w_max", "w_repro_max", "l_inf", "l_mat", "l_max", "repro_cost")
    return {k: v for k, v in given.items() if not k.startswith(sizes)} | {"w_inf": w_inf}


def _from_length(length: str) -> Rule:
    return Rule(f"a {length}^b", lambda a, b, length: a * length**b, ("a", "b", length))


class Traits:
    """The parameters of one species, by name."""

    def __init__(
        self, given: Mapping[str, float], preset: Preset, laws: Laws, outside: Mapping[str, float]
    ):
        """`outside` holds `resource_n` and `resource_lambda`."""
        self.given = dict(given)
        self._known = {name: Trait(value, "") for name, value in outside.items()}
        self._preset = preset
        self._rules = rules = _SHARED | _PRESETS[preset]
        by_weight = laws.background_mortality == "by_asymptotic_weight"
        rules["z0"] = _MORTALITY_BY_WEIGHT if by_weight else 0.1
        if laws.metabolism == "none":
            rules["upkeep"] = 0.0
        if given.keys() & {"k_vb", "age_mat"}:
            rules["h"] = _INTAKE
        if "f0" in given:
            rules["gamma"] = _SEARCH
        if "fc" in given:
            rules["ks"] = _UPKEEP
        if "w_repro_max" in given:
            rules["w_inf"] = Rule("w_repro_max", lambda w_repro_max: w_repro_max)
        elif given.keys() & {"w_max", "l_max"}:
            rules["w_inf"] = Rule("w_max", lambda w_max: w_max)
        for size in ("inf", "max", "mat", "mat25", "min"):
            if f"l_{size}" in given:
                rules[f"w_{size}"] = _from_length(f"l_{size}")

    def provide(self, name: str, function: Callable[[], float]) -> None:
        """Add a source that depends on the whole community, such as its grid."""
        self._rules[name] = Rule("", lambda: function())

    def __getitem__(self, name: str) -> float:
        if name not in self._known:
            self._known[name] = self._work_out(name)
        return self._known[name].value

    def _work_out(self, name: str) -> Trait:
        if name in self.given:
            return Trait(self.given[name], GIVEN)
        rule = self._rules.get(name)
        if rule is None:
            raise MissingTraitError(name)
        if not isinstance(rule, Rule):
            return Trait(rule, f"default of preset {self._preset}")
        code = rule.function.__code__
        sources = rule.sources or code.co_varnames[: code.co_argcount]
        return Trait(rule.function(*(self[source] for source in sources)), rule.text)

    @property
    def used(self) -> dict[str, Trait]:
        """Every parameter that has been asked for so far."""
        return {name: trait for name, trait in self._known.items() if name not in _INTERNAL}
