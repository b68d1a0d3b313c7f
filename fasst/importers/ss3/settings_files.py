"""The few settings of starter.ss and forecast.ss that change a model's history or its fit."""

import math
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from fasst.errors import InputError
from fasst.importers.ss3.tokens import Tokens

_CUSTOM_REPORT, _END_OF_REPORTS = 3, -999
_F_OF_AGES = (4, 5)
_ECONOMIC_MSY, _WITH_BLIM, _YEARS_AS_A_LIST = 5, 3, -12345


@dataclass
class Settings:
    """A setting that its file does not reach keeps the value here."""

    all_priors: bool = False
    """Whether the priors of fixed parameters count in the total."""
    soft_bounds: bool = False
    last_phase: float = math.inf
    years_peeled: int = 0
    f_ages: tuple[int, int] | None = None
    late_deviations: bool = True
    """Without a forecast, there are none after the main ones."""
    late_recruits_on_curve: bool = True
    """Whether the recruits after the main deviations follow the stock-recruit curve."""


def read_settings(starter: Path, forecast: Path) -> Settings:
    """Both files as far as they can be read. The forecast file need not be there."""
    settings = Settings()
    with suppress(InputError):
        _starter(Tokens(starter, strict=False), settings)
    with suppress(InputError):
        _forecast(Tokens(forecast, strict=False), settings)
    return settings


def _starter(tokens: Tokens, settings: Settings) -> None:
    what = "a setting"
    tokens.word(what), tokens.word(what)
    if tokens.numbers(3, what)[-1] == _CUSTOM_REPORT:
        while tokens.number(what) != _END_OF_REPORTS:
            pass
    *_, all_priors, soft_bounds, _, last_phase = tokens.numbers(7, what)
    settings.all_priors, settings.soft_bounds = all_priors > 0, soft_bounds > 0
    # With 0 or less Stock Synthesis only runs the model, which says nothing of what a fit is for.
    settings.last_phase = last_phase if last_phase > 0 else math.inf
    tokens.numbers(5, what)
    tokens.numbers(tokens.whole(what), what)
    _, peeled, *_, f_form = tokens.numbers(7, what)
    settings.years_peeled = max(-int(peeled), 0)
    if f_form in _F_OF_AGES:
        settings.f_ages = int(tokens.number(what)), int(tokens.number(what))


def _forecast(tokens: Tokens, settings: Settings) -> None:
    what = "a setting"
    benchmarks, msy = tokens.numbers(2, what)
    if msy == _ECONOMIC_MSY:
        tokens.number(what)
        list(tokens.rows(4, what))
    kind = tokens.numbers(14 + (benchmarks == _WITH_BLIM), what)[-1]
    settings.late_deviations = kind >= 0
    if kind <= 0:
        return
    if tokens.numbers(3, what)[-1] == _YEARS_AS_A_LIST:
        list(tokens.rows(4, what))
    else:
        tokens.numbers(6, what)
    if tokens.numbers(3, what)[-1] < 0:
        tokens.number(what)
    if tokens.number(what) < 0:
        list(tokens.rows(2, what, signed=False))
    *_, option, factor = tokens.numbers(4, what)
    settings.late_recruits_on_curve = option <= 0 or (option == 1 and factor == 1)
