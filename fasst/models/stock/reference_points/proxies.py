"""The values of reference points by name: given numbers, and proxies such as F40% and B40%."""

from collections.abc import Mapping
from functools import cached_property

from fasst.errors import InputError, unknown_name
from fasst.models.stock.equations.grid import Grid
from fasst.models.stock.equations.model import StockModel
from fasst.models.stock.reference_points.yields import YieldCurve, equilibrium_fbar
from fasst.processes.recruitment.mean import Mean
from fasst.scenario.reference_points import DEFAULT_POINTS, ProxySpec, is_f

Stated = Mapping[str, float | ProxySpec]

MEANINGLESS_MSY = (
    "Recruitment does not fall with the SSB, so F_MSY is only the peak of the yield per recruit "
    "(Fmax), and SSB_MSY can be a stock too small to renew itself. Do not judge the stock by "
    "them: state proxies, as in `reference_points: {f_msy: {spr: 0.4}}`."
)
_FLAT = 0.99  # the share of unfished recruitment that is left at a thousandth of the unfished SSB


def check_name(name: str, stated: Stated, *, of_f: bool) -> None:
    """Raise an InputError unless there is an Fbar, or else an SSB, of this name."""
    known = [each for each in {**DEFAULT_POINTS, **stated} if is_f(each) == of_f]
    if name not in known:
        what = "Fbar" if of_f else "SSB"
        cure = " Or add it to `reference_points`." * (is_f(name) == of_f)
        raise InputError(unknown_name(f"reference point of {what}", name, known) + cure)


def status_basis(stated: Stated) -> str:
    """What a page must say if status does not rest on the model's own MSY; else empty."""
    said = [
        f"{label} is {f'the proxy at {point}' if isinstance(point, ProxySpec) else f'{point:,g}'}"
        for name, label in (("f_msy", "F_MSY"), ("b_msy", "SSB_MSY"))
        if (point := stated.get(name)) is not None
    ]
    if not said:
        return ""
    rest = " F is Fbar, and MSY is the yield at that F." * ("f_msy" in stated)
    return f"Status rests on the scenario's reference_points: {', and '.join(said)}.{rest}"


def msy_is_meaningless(curve: YieldCurve) -> bool:
    """Whether recruitment stays at its unfished level however few the spawners are."""
    recruitment = curve.year.recruitment
    if recruitment.law is Mean:
        return True
    unfished, spawning = recruitment.pool(curve.at(0.0).group_ssb), recruitment.at(0)
    full = spawning.expected(unfished).sum()
    return bool(full > 0 and spawning.expected(unfished / 1000).sum() >= _FLAT * full)


class NamedPoints:
    """The reference points of a reference year, each worked out when it is first asked for.

    An F is an Fbar, and a B is an SSB at the spawning time. `at_mean_recruitment` is the same year
    with the recruits on which a B by `spr` rests, if those are not the year's own.
    """

    def __init__(
        self,
        year: StockModel,
        fbar_ages: tuple[int, int],
        stated: Stated,
        *,
        at_mean_recruitment: StockModel | None = None,
        curve: YieldCurve | None = None,
        grid: Grid | None = None,
    ):
        """`curve` is the year's, if one is at hand. `grid` has any ages that `year` has lumped."""
        self.stated, self.fbar_ages, self.grid = stated, fbar_ages, grid or year.grid
        self.curve = curve or YieldCurve(year)
        self.values: dict[str, float] = {}
        """Those that have been asked for."""
        self.rests_on_msy = False
        """Whether one of those needed the peak of the yield curve."""
        self._by_spr = YieldCurve(at_mean_recruitment) if at_mean_recruitment else self.curve

    def __call__(self, level: float | str) -> float:
        """A number as it is, or the value of a name. Raises an InputError if it has none."""
        if not isinstance(level, str):
            return level
        if level not in self.values:
            self.values[level] = self._value(level)
        return self.values[level]

    def basis(self, name: str) -> str:
        """How a point came about, in a few words."""
        if name == "b_msy" and name not in self.stated and "f_msy" in self.stated:
            return "the equilibrium at f_msy"
        written = self._written(name)
        return str(written) if isinstance(written, ProxySpec) else "given"

    def multiplier(self, name: str) -> float:
        """The factor on the year's fishing whose equilibrium has the Fbar of this name."""
        written = self._written(name)
        if isinstance(written, ProxySpec) and written.msy is None:
            return self._multiplier_of(written, name)
        if written == DEFAULT_POINTS[name]:
            return self._peak(name)
        wanted = self(name)
        found = None
        if self.curve.usual_f:
            found = self.curve.first_root(lambda at: wanted - self.fbar(at))
        return _existing(found, name, f"the fleets cannot reach an Fbar of {wanted:g}")

    def _written(self, name: str) -> float | ProxySpec:
        return self.stated[name] if name in self.stated else DEFAULT_POINTS[name]

    def _value(self, name: str) -> float:
        written = self._written(name)
        if not isinstance(written, ProxySpec):
            return written
        if written.msy is not None and name not in ("f_msy", "b_msy"):
            return written.msy * self("f_msy" if is_f(name) else "b_msy")
        if name == "f_msy" and written.msy is not None:
            return written.msy * self.fbar(self._peak(name))
        if written.msy is not None:
            proxy = self._written("f_msy")
            curve = self._by_spr if getattr(proxy, "spr", None) else self.curve
            return written.msy * self._ssb(curve, self.multiplier("f_msy"), name)
        if is_f(name):
            return self.fbar(self._multiplier_of(written, name))
        if written.unfished is not None:
            return written.unfished * self._ssb(self.curve, 0.0, name)
        curve = self._by_spr if written.spr else self.curve
        return self._ssb(curve, self._multiplier_of(written, name), name)

    @cached_property
    def _per_recruit(self) -> YieldCurve:
        return self.curve.per_recruit()

    def _multiplier_of(self, proxy: ProxySpec, name: str) -> float:
        if (share := proxy.unfished or proxy.spr) == 1:
            return 0.0
        found = None
        if self.curve.usual_f and share is not None:
            found = (self._per_recruit if proxy.spr else self.curve).at_depletion(share)
        elif self.curve.usual_f and proxy.slope is not None:
            found = self._per_recruit.at_slope(proxy.slope)
        return _existing(found, name, f"no level of the fishing gives {proxy}")

    def _peak(self, name: str) -> float:
        self.rests_on_msy = True
        peak = self.curve.search().peak if self.curve.usual_f else None
        return _existing(peak, name, "the yield curve has no peak")

    def fbar(self, multiplier: float) -> float:
        """That of the equilibrium at a multiplier, or per recruit where that has no fish."""
        alive = self.curve.at(multiplier).biomass.all()
        curve = self.curve if alive else self._per_recruit
        return equilibrium_fbar(curve.year, multiplier, self.grid, self.fbar_ages)

    def _ssb(self, curve: YieldCurve, multiplier: float, name: str) -> float:
        ssb = float(curve.at(multiplier).spawning_biomass.sum())
        return _existing(ssb or None, name, "the stock dies out at that level of fishing")


def _existing(value: float | None, name: str, reason: str) -> float:
    if value is None:
        raise InputError(
            f"needs {name}, which this stock does not have: {reason}. State it under "
            "`reference_points`, as a number or as another proxy."
        )
    return value
