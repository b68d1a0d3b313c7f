"""A forecast file, read and validated, with its scenario loaded."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fasst.errors import InputError, Problems, without_warnings
from fasst.management.forecast.schema import ForecastSpec
from fasst.management.study import named_scenario
from fasst.models.loading import ScenarioLike, document_of, is_forecast
from fasst.models.stock.equations.model import StockModel
from fasst.models.stock.equations.step import State
from fasst.models.stock.inputs.reading import StockInputs
from fasst.scenario.registry import DEFAULT_MODEL
from fasst.scenario.scenario import Scenario

ForecastLike = ScenarioLike
"""A forecast's file, the name of a bundled example, or its keys as a dict."""


@dataclass(frozen=True)
class Forecast:
    """A valid forecast."""

    file: Scenario[ForecastSpec]
    scenario: Scenario | None
    """None if it starts from a table."""

    @property
    def spec(self) -> ForecastSpec:
        """Its keys."""
        return self.file.spec

    @property
    def is_stochastic(self) -> bool:
        """Whether it has replicates."""
        return bool(self.spec.draws or self.spec.replicates)

    def input_files(self) -> list[Path]:
        """Every file that it is read from."""
        parts = filter(None, (self.file, self.scenario))
        return list(dict.fromkeys(path for part in parts for path in part.input_files()))

    @contextmanager
    def in_scenario(self) -> Iterator[None]:
        """Place the problems raised within in the scenario."""
        assert self.scenario is not None
        try:
            yield
        except InputError as error:
            raise InputError(map(self.scenario.document.place, error.problems)) from None


@dataclass(frozen=True)
class Stock:
    """The assessment's best estimate, from a scenario or from a table."""

    model: StockModel
    state: State
    fbar_ages: tuple[int, int]
    regions: Sequence[str] = ("all",)
    fleets: Sequence[str] = ("all",)
    inputs: StockInputs | None = None
    discards_are_the_rest: bool = False
    """As in `Assessed`."""


def load_forecast(
    source: ForecastLike,
    changes: Mapping[str, Any] | None = None,
    check: Callable[[Forecast], object] | None = None,
) -> Forecast:
    """Read a forecast and its scenario. Raises one InputError with every problem.

    `check` runs only if the keys have problems, on what could be salvaged, to add its own.
    """
    document = document_of(source, changes, "forecast")
    if not is_forecast(document) and document.data.keys() & {"time", "model", "projection"}:
        what = "study" if "projection" in document.data else "scenario"
        raise InputError(
            f"{document.source} is a {what}, not a forecast. Write a file with `scenario:`, "
            "`advice_year:` and `options:`; `fasst init two-banks-forecast DIR` gives one."
        )

    def find_more_problems(salvaged: ForecastSpec) -> None:
        with without_warnings():
            forecast = _forecast_of(Scenario(salvaged, document))
            if check is not None:
                check(forecast)

    return _forecast_of(Scenario.from_document(document, ForecastSpec, find_more_problems))


def _forecast_of(file: Scenario[ForecastSpec]) -> Forecast:
    spec, problems, scenario = file.spec, Problems(), None
    with file.locating():
        if spec.scenario is None:
            for name in (name for name in ("set", "draws") if getattr(spec, name)):
                problems.add(
                    "is for a `scenario`, and has no effect on a table. Remove it.", (name,)
                )
            if spec.recruitment is None:
                message = (
                    "is missing. A table has no stock-recruit curve, so give the years of a mean, "
                    "as in `recruitment: {geometric_mean: [2000, 2020]}`."
                )
                problems.add(message, ("recruitment",))
        else:
            key = ("scenario",)
            scenario = named_scenario(file, spec.scenario, key=key, settings={("set",): spec.set})
            if (model := scenario.spec.model) != DEFAULT_MODEL:
                problems.add(f"is for the model {model}. A forecast needs a single stock.", key)
        problems.raise_if_any()
    return Forecast(file, scenario)
