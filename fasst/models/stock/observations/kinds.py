"""The kinds of observation, and the scenario that has them.

To add one, subclass `SetSpec` and `ObservationSet`, and give `ObservationsSpec` its key.
"""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any, TypeAlias, TypeVar

from pydantic import Discriminator, Tag

from fasst.errors import Problems
from fasst.io.fields import Name, Section
from fasst.models.stock.inputs.random_effects import shifts
from fasst.models.stock.inputs.reading import SEXES, StockInputs
from fasst.models.stock.observations.ages import AgeAtLengthSpec, AgesSpec
from fasst.models.stock.observations.catches import CatchAtAgeSpec, CatchesSpec, DiscardsSpec
from fasst.models.stock.observations.context import ObservationContext
from fasst.models.stock.observations.equilibrium_catches import EquilibriumCatchesSpec
from fasst.models.stock.observations.fbar import FbarSpec
from fasst.models.stock.observations.increments import IncrementsSpec
from fasst.models.stock.observations.indices import IndexAtAgeSpec, IndexSpec
from fasst.models.stock.observations.lengths import LengthsSpec
from fasst.models.stock.observations.mean_sizes import MeanSizesAtAgeSpec, MeanSizesSpec
from fasst.models.stock.observations.observation_set import ObservationSet, SetData, SetSpec
from fasst.models.stock.observations.stock_composition import StockCompositionSpec
from fasst.models.stock.observations.tags import TagsSpec
from fasst.models.stock.observations.weights import WeightsSpec
from fasst.models.stock.schema.scenario import AgeSizeSpec
from fasst.parameters.values import ValueReader
from fasst.scenario.estimate import Estimate

if TYPE_CHECKING:
    _Spec = TypeVar("_Spec")
    OneOrNamed: TypeAlias = _Spec | dict[str, _Spec] | None
else:

    class OneOrNamed:
        """`OneOrNamed[Spec]` is one such section, or a map of them by name."""

        def __class_getitem__(cls, spec: type[SetSpec]) -> Any:
            # One set of tags is a map of sections too, which only its own keys give away.
            needed = {name for name, field in spec.model_fields.items() if field.is_required()}
            own = needed - {"table"}

            def form(value: Any) -> str:
                named = isinstance(value, Mapping) and value and own.isdisjoint(value)
                if named and all(isinstance(item, Mapping | Section) for item in value.values()):
                    return "<named>"
                return "<one>"

            forms = Annotated[spec, Tag("<one>")] | Annotated[dict[Name, spec], Tag("<named>")]
            return Annotated[forms, Discriminator(form)] | None


class ObservationsSpec(Section):
    """The data that `fasst fit` fits. Each kind is one set, or a map of sets by name."""

    indices: OneOrNamed[IndexSpec] = None
    """Indices of abundance."""
    indices_at_age: OneOrNamed[IndexAtAgeSpec] = None
    """Surveys with an index for each age."""
    catches: OneOrNamed[CatchesSpec] = None
    """Catches, given effort."""
    equilibrium_catches: OneOrNamed[EquilibriumCatchesSpec] = None
    """The catch before the run, which tells of `initial.fishing_mortality`."""
    fbar: OneOrNamed[FbarSpec] = None
    """Outside estimates of Fbar, or a ballpark value for it."""
    catch_at_age: OneOrNamed[CatchAtAgeSpec] = None
    """The catch of each age."""
    discards: OneOrNamed[DiscardsSpec] = None
    """Discards, as amounts or fractions."""
    mean_sizes: OneOrNamed[MeanSizesSpec] = None
    """The mean weight or length of sampled fish."""
    mean_sizes_at_age: OneOrNamed[MeanSizesAtAgeSpec] = None
    """The mean length or weight of each age."""
    weights: OneOrNamed[WeightsSpec] = None
    """Samples by weight class."""
    lengths: OneOrNamed[LengthsSpec] = None
    """Length samples."""
    ages: OneOrNamed[AgesSpec] = None
    """Age samples."""
    age_at_length: OneOrNamed[AgeAtLengthSpec] = None
    """Otoliths, by length bin."""
    stock_composition: OneOrNamed[StockCompositionSpec] = None
    """Fish assigned to their populations."""
    tags: OneOrNamed[TagsSpec] = None
    """Releases and recaptures of tags."""
    growth_increments: OneOrNamed[IncrementsSpec] = None
    """Lengths of tagged fish at release and at recapture."""


class ObservedStockSpec(AgeSizeSpec):
    """One stock by region, age and length, after Faugeras and Maury (2005)."""

    observations: ObservationsSpec | None = None
    """The data that `fasst fit` fits."""
    estimate: list[Estimate] = []  # noqa: RUF012 (pydantic copies it)
    """The numbers that `fasst fit` estimates: paths, or paths with settings."""


def read_observations(
    inputs: StockInputs, problems: Problems, plan: bool = False
) -> dict[ObservationSet, SetData]:
    """Each set that can be read, with its data. The faults of the others go to `problems`."""
    assert isinstance(inputs.spec, ObservedStockSpec)
    sexes, fleets = SEXES if inputs.grid.sexes == 2 else (), tuple(inputs.spec.fleets)
    values = ValueReader(
        inputs.calendar,
        inputs.regions,
        problems,
        sexes=sexes,
        fleets=fleets,
        sizes=() if inputs.grid.size == "none" else ("length",),
        oldest=inputs.spec.grid.max_age,
        shifts=shifts(inputs.random_effects),
        populations=inputs.populations,
    )
    setting = ObservationContext(inputs, values, plan)
    known = {"fleet": fleets, "region": inputs.regions.places}
    sets = {}
    for kind, given in inputs.spec.observations or ():
        named = given.items() if isinstance(given, dict) else [(None, given)] if given else []
        for name, spec in named:
            key = ("observations", kind) if name is None else ("observations", kind, name)
            with problems.gather(key):
                found = spec.read(key, setting)
                sets[found] = found.data(known[found.weighted_by])
    return sets
