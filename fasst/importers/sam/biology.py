"""Weights, maturity, mortality and the time of spawning, for every year and age of the stock."""

from pathlib import PurePath
from typing import Any

import numpy as np
import pandas as pd

from fasst.errors import InputError, Problem
from fasst.importers.sam.draft import Draft

_SHARES = ("mo", "pf", "pm", "lf")
_WEIGHT_TOLERANCE = 0.01


def required(draft: Draft, kind: str) -> pd.DataFrame:
    """A table on which the fit depends, so that it may lack only its last years."""
    years, ages = draft.data.years, draft.data.ages
    if kind not in draft.data.tables:
        return pd.DataFrame(0.0, index=years, columns=ages)
    table = draft.data.tables[kind]
    values, own = table.values, table.values.index
    lacks_years = table.by_year and not own[0] <= years[0] <= own[-1]
    if lacks_years or not set(ages) <= set(values.columns):
        need = f"the year {years[0]}" if lacks_years else f"the ages {ages[0]} to {ages[-1]}"
        message = f"must cover {need}, as the catch or a survey does. Add what it lacks."
        raise InputError(Problem(message, (), table.file))
    if table.by_year and own[-1] < years[-1]:
        name = PurePath(table.file).name
        draft.approximated.append(f"{name} ends in {own[-1]}. That row goes on to {years[-1]}.")
    rows = np.clip(np.array(years) - own[0], 0, len(own) - 1)
    values = values.iloc[rows][list(ages)].set_axis(years)
    is_share = kind in _SHARES
    for row, column in np.argwhere(~((values >= 0) & (values <= (1 if is_share else 1e9))))[:1]:
        allowed = "from 0 to 1" if is_share else "of 0 or more"
        found = f"{values.iat[row, column]:g}".replace("nan", "NA")
        raise table.lines[rows[row]].error(
            f"has {found} at age {ages[column]}. Give a number {allowed}."
        )
    return values


def _optional(draft: Draft, kind: str, otherwise: pd.DataFrame) -> pd.DataFrame:
    """A table that only turns the catch into tonnes. Its last row goes on."""
    if kind not in draft.data.tables:
        return otherwise
    given = draft.data.tables[kind].values
    values = given.reindex(otherwise.index, method="nearest").reindex(columns=otherwise.columns)
    usable = (values >= 0) & (values <= (1 if kind in _SHARES else 1e9))
    if not usable[draft.fished_ages].all(axis=None):
        name = PurePath(draft.data.tables[kind].file).name
        instead = {"cw": "the stock's weight", "lf": "1"}.get(kind, "the weight in the catch")
        draft.approximated.append(f"Where {name} has no usable value, {instead} is taken.")
    return values.where(usable, otherwise)


def stock_biology(draft: Draft) -> dict[str, Any]:
    """The keys of `stock`, but for recruitment."""
    stock = {
        key: draft.value(name, required(draft, kind))
        for key, name, kind in (
            ("weight", "stock_weight", "sw"),
            ("maturity", "maturity", "mo"),
            ("natural_mortality", "natural_mortality", "nm"),
        )
    }
    fishing = draft.value("f_before_spawning", required(draft, "pf"))
    natural = draft.value("m_before_spawning", required(draft, "pm"))
    if fishing == natural and isinstance(fishing, float) and fishing < 1:
        return stock | {"spawning_time": fishing}
    return stock | {"before_spawning": {"fishing": fishing, "natural": natural}}


def catch_weights(draft: Draft, stock_weight: pd.DataFrame) -> dict[str, Any]:
    """The fleet's keys for its weights, and for the landed fraction if it discards."""
    caught = _optional(draft, "cw", stock_weight)
    landed_share = _optional(draft, "lf", 1 + 0 * caught)
    if (landed_share[draft.fished_ages] == 1).all(axis=None):
        same = caught.equals(stock_weight)
        return {} if same else {"weight": draft.value("catch_weight", caught)}
    landed, discarded = _optional(draft, "lw", caught), _optional(draft, "dw", caught)
    catch = draft.data.observed[0]
    mean = landed_share * landed + (1 - landed_share) * discarded
    gap = ((catch * mean).sum(axis=1) / (catch * caught).sum(axis=1) - 1).abs().max()
    if gap > _WEIGHT_TOLERANCE:
        draft.approximated.append(
            "The catch in tonnes is the landings plus the discards. In some year that differs by "
            f"{gap:.0%} from the catch by its own weights, which SAM reports. The fit is the same."
        )
    return {
        "retention": draft.value("landed_fraction", landed_share),
        "weight": draft.value("landed_weight", landed),
        "discard_weight": draft.value("discard_weight", discarded),
    }
