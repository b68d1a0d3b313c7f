"""The report of `optimise`."""

import numpy as np
import pandas as pd
import xarray as xr

from fasst.management.measures.measure import month_name
from fasst.management.optimise.files import gains_table, mean_over_runs
from fasst.management.optimise.loading import OPTIMISED, STATUS_QUO
from fasst.management.plan import MONTHS
from fasst.results.map_series import map_panels
from fasst.results.plots import COLOURS, MAX_NAMED, add_legend, draw_lines, new_plot, short_name
from fasst.results.report import Block, KeyFigure, Plot, Section, Table, Text
from fasst.results.rounding import percent
from fasst.results.ssb_basis import SsbBasis
from fasst.results.summary import ratio

_SIMPLE = {
    "random": "random closes regions in a random order",
    "most_spawners": "most_spawners those with the most SSB for their area",
    "last_year": "last_year splits the same TAC as the last year's catch was",
    "by_spawners": "by_spawners as the SSB is",
}
_MAX_ROWS = 40


def answer_sections(dataset: xr.Dataset, options: pd.DataFrame) -> list[Section]:
    """The page, from the result and the rows of options.csv."""
    return [
        Section("The answer", _answer(dataset, options.set_index("option"))),
        Section("The check", _check(dataset, options)),
        Section("What closing each region gains and costs", _gains(dataset)),
    ]


def _signed(changes: np.ndarray) -> list[str]:
    return ["–" if np.isnan(change) else f"{change:+.1%}" for change in changes]


def _answer(dataset: xr.Dataset, options: pd.DataFrame) -> list[Block]:
    best, usual = options.loc[OPTIMISED], options.loc[STATUS_QUO]
    names = ["mean_final_ssb", "mean_catch"]
    ssb, catch = _signed(ratio(best[names].to_numpy(float), usual[names].to_numpy(float)) - 1)
    blocks: list[Block] = []
    if dataset.attrs["aim_met"]:  # or the verdict is among the page's warnings
        blocks.append(Text(dataset.attrs["verdict"]))
    if "tac" in dataset:
        blocks.append(
            KeyFigure("TAC", float(dataset["tac"].sel(option=OPTIMISED).sum()), "tonnes a year")
        )
    else:
        blocks.append(KeyFigure("Area closed", f"{best['closed_area']:.1%}"))
    blocks += [
        KeyFigure(f"SSB in {int(dataset['year'][-1])}, in the check", ssb),
        KeyFigure("Mean catch, in the check", catch),
    ]
    return blocks + (_split(dataset) if "tac" in dataset else _closure(dataset))


def _months_in_words(months: np.ndarray) -> str:
    if len(months) == MONTHS:
        return "All year"
    runs = np.split(months, np.flatnonzero(np.diff(months) > 1) + 1)
    names = (dict.fromkeys(month_name(month)[:3] for month in run[[0, -1]]) for run in runs)
    return ", ".join("–".join(ends) for ends in names)


def _closure(dataset: xr.Dataset) -> list[Block]:
    closed = dataset["closed"].sel(option=OPTIMISED).values
    if not closed.any():
        return [Text("Nothing is closed.")]
    patterns, first, pattern = np.unique(closed, axis=0, return_index=True, return_inverse=True)
    seasons = {
        _months_in_words(np.flatnonzero(pattern == index) + 1): patterns[index]
        for index in np.argsort(first)
        if patterns[index].any()
    }
    if "outlines" not in dataset.attrs:
        regions = [", ".join(dataset["region"].values[each > 0]) for each in seasons.values()]
        return [Table(pd.DataFrame({"Months": list(seasons), "Closed": regions}))]
    maps = {f"{OPTIMISED}: {months}": each for months, each in seasons.items()}
    for name in ("random", "most_spawners"):
        maps[name] = dataset["closed"].sel(option=name).values.max(axis=0)
    caption = "Closed regions are red. The simple choices are there to compare."
    return [map_panels(dataset.attrs["outlines"], maps, None, caption)]


def _split(dataset: xr.Dataset) -> list[Block]:
    tac = dataset["tac"].dropna("option")
    table = pd.DataFrame(tac.values.T, columns=tac["option"].values)
    regions, fleets = dataset["part_region"].values, dataset["part_fleet"].values
    blocks: list[Block] = []
    if regions[0] and "outlines" in dataset.attrs:
        by_region = table.groupby(regions).sum().reindex(dataset["region"].values)
        maps = {str(name): column.to_numpy() for name, column in by_region.items()}
        label, caption = "TAC (tonnes a year)", "The TAC of all fleets in each region."
        blocks.append(map_panels(dataset.attrs["outlines"], maps, label, caption))
    keys = {"Fleet": fleets, "Region": regions}
    if len(table) > _MAX_ROWS and blocks:
        del keys["Region"]
    keys = {name: values for name, values in keys.items() if values[0]}
    if keys:
        rows = table.assign(**keys).groupby(list(keys), sort=False).sum().reset_index()
        blocks.append(Table(rows, "The TAC in tonnes a year. optimised.yaml has every share."))
    return blocks


def _check(dataset: xr.Dataset, options: pd.DataFrame) -> list[Block]:
    basis, last = SsbBasis.of(dataset), int(dataset["year"][-1])
    count = dataset.sizes["replicate"]
    simple = "; ".join(text for name, text in _SIMPLE.items() if name in dataset["option"])
    table = {"Option": options["option"]}
    if options["closed_area"].any():
        table["Area closed"] = [f"{share:.1%}" for share in options["closed_area"]]
    for name, label in (
        ("mean_final_ssb", basis.label(f"SSB in {last}")),
        ("mean_catch", "Mean catch (tonnes)"),
    ):
        values = options[name].to_numpy()
        table[label] = values
        table[f"Change in {'catch' if 'catch' in name else 'SSB'}"] = _signed(
            ratio(values, values[0]) - 1
        )
    if options["mean_shortfall"].any():
        table["TAC not landed (tonnes)"] = options["mean_shortfall"]
    if "probability_below_min_ssb" in options:
        table["P(ever below min_ssb)"] = percent(options["probability_below_min_ssb"])
    table["P(ever below the study's limit)"] = percent(options["probability_below_limit"])
    introduction = (
        f"Each option was projected {count:,} time{'s' * (count > 1)} as fasst compare does, on "
        f"the same random numbers. Of the simple choices, {simple}. {dataset.attrs['note']}"
    )
    return [
        Text(introduction),
        Table(pd.DataFrame(table), "Means over the replicates."),
        *_limits(dataset),
        _ssb_plot(dataset, basis),
        _fleet_plot(dataset),
    ]


def _limits(dataset: xr.Dataset) -> list[Block]:
    if "limit" not in dataset.dims:
        return []
    table = {
        "Limit": dataset["limit"].values,
        "Required": dataset["requirement"].values,
        "In the search": [f"{share:.1%}" for share in dataset["limit_searched"].values],
    }
    for name in dataset["option"].values[1:]:
        own = dataset.sel(option=name)
        pairs = zip(own["limit_checked"].values, own["limit_met"].values, strict=True)
        table[name] = [f"{share:.1%}{'' if met else ' (missed)'}" for share, met in pairs]
    caption = (
        "The limits, by the means over the replicates. The search saw only mean recruitment and no "
        "drawn parameters, so a limit that it just met can be missed here."
    )
    return [Table(pd.DataFrame(table), caption)]


def _ssb_plot(dataset: xr.Dataset, basis: SsbBasis) -> Plot:
    figure, axes = new_plot("Year", basis.label(), "SSB")
    ssb = mean_over_runs(dataset, dataset["total_ssb"])
    draw_lines(axes, dataset["year"], ssb, dataset["option"].values)
    when = "at spawning" if basis.is_late else "at the end of each year"
    return Plot(figure, f"The mean over the replicates, {when}.")


def _fleet_plot(dataset: xr.Dataset) -> Plot:
    catch = mean_over_runs(dataset, dataset["total_catch"]).mean("year").values[:MAX_NAMED]
    changes, places = 100 * (ratio(catch[1:], catch[:1]) - 1), np.arange(catch.shape[1])
    height = max(3.5, 0.3 * len(places))
    figure, axes = new_plot("Change in mean catch (%)", "", "Who gains and loses", height=height)
    width = 0.8 / len(changes)
    bars = [
        axes.barh(places - 0.4 + (index + 0.5) * width, change, width, color=COLOURS[index + 1])
        for index, change in enumerate(changes)
    ]
    axes.set_yticks(places, [short_name(name) for name in dataset["fleet"].values])
    axes.invert_yaxis()
    axes.margins(x=0.05)
    add_legend(axes, bars, dataset["option"].values[1:MAX_NAMED])
    return Plot(figure, "Each fleet's catch against the status quo.")


def _gains(dataset: xr.Dataset) -> list[Block]:
    basis, seasons = SsbBasis.of(dataset), dataset.sizes["season"]
    text = Text(
        f"The gradient of the projection, with nothing closed yet: what closing one region in one "
        f"season of every year adds to the SSB in {int(dataset['year'][-1])}, and takes from the "
        "mean catch. It is exact for a small part of the effort, and rough for a region that holds "
        "much of it. Displaced effort can make a gain or a cost negative."
    )
    if "outlines" not in dataset.attrs:
        table = gains_table(dataset).sort_values("ssb_gain", ascending=False).head(_MAX_ROWS)
        table.columns = ["Season", "Region", basis.label("Gain in SSB"), "Cost in catch (tonnes)"]
        return [text, Table(table, "The largest gains first. gains.csv has all.")]
    titles = [f"Season {season} of {seasons}" for season in dataset["season"].values]
    blocks: list[Block] = [text]
    for name, what, unit in (
        ("ssb_gain", "Gain in SSB", basis.unit),
        ("catch_cost", "Cost in catch", "tonnes"),
    ):
        density = (1000 * dataset[name] / dataset["area"]).values
        maps = dict(zip(titles if seasons > 1 else ["All year"], density, strict=True))
        label = f"{what} ({unit} per 1,000 km²)"
        blocks.append(map_panels(dataset.attrs["outlines"], maps, label, f"{what}.", signed=True))
    return blocks
