"""The long table that FLR's `as.FLStock` reads."""

import numpy as np
import pandas as pd
import xarray as xr

from fasst.exports.whole_stock import whole_stock
from fasst.models.stock.stored import StockResult
from fasst.processes.units import KG_PER_TONNE

_THOUSAND = 1000


def _slots(stock: xr.Dataset) -> dict[str, tuple[xr.DataArray, str]]:
    """Each slot's values and FLR's name for their unit."""
    weight = stock["biomass"] / stock["numbers"]
    died = stock["f"] * stock["f_before_spawning"] + stock["m"] * stock["m_before_spawning"]
    fish = {"landings": stock["landings_n"], "discards": stock["discards_n"]}
    tonnes = {"landings": stock["landings"], "discards": stock["discards"]}
    fish["catch"], tonnes["catch"] = (
        both["landings"] + both["discards"] for both in (fish, tonnes)
    )
    fish["stock"], tonnes["stock"] = stock["numbers"], stock["biomass"]
    slots = {}
    for name in ("catch", "discards", "landings", "stock"):
        each = (tonnes[name] / fish[name].where(fish[name] > 0)).fillna(weight)
        slots[name] = tonnes[name].sum("age").expand_dims(age=["all"]), "t"
        slots[f"{name}.n"] = fish[name].where(fish[name] > 1e-30, 0.0) / _THOUSAND, "1000"
        slots[f"{name}.wt"] = each * KG_PER_TONNE, "kg"
    return slots | {
        "m": (stock["m"], "m"),
        # It takes up the sex ratio and any fecundity, so that FLR's ssb() is ours.
        "mat": (stock["ssb"] / (stock["biomass"] * np.exp(-died)), ""),
        "harvest": (stock["f"], "f"),
        "harvest.spwn": (stock["f_before_spawning"], ""),
        "m.spwn": (stock["m_before_spawning"], ""),
    }


def flstock_table(source: StockResult) -> pd.DataFrame:
    """A row for each slot, year and age."""
    place = {"unit": "unique", "season": "all", "area": "unique", "iter": 1}
    parts = [
        values.to_dataframe("data", dim_order=["year", "age"])
        .reset_index()
        .assign(slot=slot, **place, units=unit)
        for slot, (values, unit) in _slots(whole_stock(source)).items()
    ]
    table = pd.concat(parts, ignore_index=True).astype({"age": str})
    return table[["slot", "age", "year", *place, "data", "units"]]
