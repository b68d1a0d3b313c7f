"""The status of each larger area."""

import pandas as pd
import xarray as xr

from fasst.assessment.areas import area_table
from fasst.results.panels import panel_pages
from fasst.results.plots import draw_band
from fasst.results.report import Block, Section, Table
from fasst.results.rounding import with_range
from fasst.results.ssb_basis import SsbBasis

_MAX_DRAWN = 12


def _ends(rows: pd.DataFrame, name: str) -> pd.DataFrame:
    return rows.reindex(columns=[name, f"{name}_low", f"{name}_high"])


def area_section(result: xr.Dataset) -> Section:
    """The last year's table, and the history of the areas with most SSB; empty without areas."""
    title = "Status by area"
    if "area_ssb" not in result:
        return Section(title, [])
    rows, basis, year = area_table(result), SsbBasis.of(result), int(result["year"][-1])
    last = rows[rows["year"] == year].sort_values("ssb", ascending=False, kind="stable")
    quantities = {
        "ssb": (basis.label(), 1),
        "ssb_share": ("Share of the SSB (%)", 100),
        "depletion": ("SSB (% of unfished)", 100),
        "ssb_over_msy": ("SSB/SSB_MSY", 1),
        "harvest_rate": ("Catch (% of mean biomass)", 100),
    }
    table = {"Area": last["area"].tolist()}
    for name, (label, scale) in quantities.items():
        if name in last:
            table[label] = [with_range(*ends) for ends in scale * _ends(last, name).to_numpy()]
    bands = ", with 95% intervals" * ("ssb_se" in rows)
    caption = (
        f"In {year}{bands}; the SSB is that {'at spawning' if basis.is_late else 'on 1 January'}. "
        "A region counts by the share of it that lies in the area. An area's SSB_MSY is what it "
        "holds when the whole stock is at MSY, which is little where the fleets fish hardest. "
        "areas.csv has every year."
    )
    blocks: list[Block] = [Table(pd.DataFrame(table), caption, {"numbers": ""})]
    drawn = {name: rows[rows["area"] == name] for name in last["area"][:_MAX_DRAWN]}
    which = "Each area" if len(drawn) == len(last) else f"The {len(drawn)} areas with most SSB"
    for name, what in (("ssb", "SSB"), ("depletion", "Depletion")):
        label, scale = quantities[name]
        plots, panels = panel_pages(drawn, ("Year", label, f"{what} by area", f"{which}{bands}."))
        for axes, own in panels:
            draw_band(axes, own["year"].to_numpy(), scale * _ends(own, name).to_numpy().T)
        blocks += plots
    return Section(title, blocks)
