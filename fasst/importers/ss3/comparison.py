"""An import's SSB, recruits and likelihoods beside Stock Synthesis's own."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from fasst.importers.ss3.conversion import Translation
from fasst.importers.ss3.folder import Model
from fasst.importers.ss3.summary_file import Summary
from fasst.results.plots import COLOURS, new_plot, start_at_zero
from fasst.results.report import Plot, Section, Table, Text

TOLERANCE = 0.01
_LAST_WITH_LATE_SPAWNING = 22
_PRINTED_YEARS = 6
_NOTHING = 5e-4  # of a negative log-likelihood
_QUANTITIES = {"ssb": "SSB", "recruits": "Recruits (thousands)"}
_OF_LIKELIHOODS = (
    "The negative log-likelihood of each kind of data and of each penalty, with Stock Synthesis's "
    "constants. Where the two differ, a fit will too: the notes say what was changed."
)


@dataclass(frozen=True)
class Comparison:
    """Both programs' results at the same parameters."""

    table: pd.DataFrame
    """By the model's `year`: `ssb` and `recruits`, and each with `_ss3` and `_difference`."""
    causes: list[str]
    """Known reasons for a difference."""
    likelihoods: pd.DataFrame
    """By `component`: the negative log-likelihood `nll`, and `nll_ss3`."""

    def worst(self, quantity: str) -> tuple[float, int]:
        """The largest relative difference, and its year."""
        differences = self.table[f"{quantity}_difference"].abs().fillna(0.0)
        return float(differences.max()), int(self.table["year"][differences.idxmax()])

    @property
    def agrees(self) -> bool:
        """Whether both are within the tolerance in every year."""
        return all(self.worst(quantity)[0] <= TOLERANCE for quantity in _QUANTITIES)

    def differing(self) -> list[str]:
        """The likelihood components that are over 0.1 and over 0.1% apart."""
        ours, theirs = self.likelihoods["nll"], self.likelihoods["nll_ss3"]
        close = (ours - theirs).abs() <= np.maximum(0.1, 1e-3 * theirs.abs())
        return self.likelihoods["component"][~close].tolist()

    def _other_likelihoods(self) -> str:
        names = ", ".join(self.differing())
        return f" These likelihoods differ, so a refit may too: {names}." if names else ""

    def verdict(self) -> str:
        """How far apart the two are, and why."""
        ssb, recruits = (
            f"{100 * size:.2g}% (in {year})" if size < 1 else f"{size:,.0%} (in {year})"
            for size, year in map(self.worst, _QUANTITIES)
        )
        sizes = f"SSB differs by up to {ssb}, and recruits by up to {recruits}."
        if self.agrees:
            return f"The import gives Stock Synthesis's results. {sizes}{self._other_likelihoods()}"
        causes = self.causes or ["Read the notes, and check that ss_summary.sso is of this run."]
        return " ".join(["The import does NOT give Stock Synthesis's results.", sizes, *causes])

    def _shown(self) -> pd.DataFrame:
        columns = {"Year": self.table["year"].astype(str)}
        for name, label in _QUANTITIES.items():
            short = label.split()[0]
            columns[f"{short}, fasst"] = self.table[name]
            columns[f"{short}, SS3"] = self.table[f"{name}_ss3"]
            columns[f"{short}, % apart"] = (100 * self.table[f"{name}_difference"]).round(3) + 0.0
        return pd.DataFrame(columns)

    def _shown_likelihoods(self) -> pd.DataFrame:
        shown = self.likelihoods.set_axis(["Likelihood", "fasst", "SS3"], axis=1)
        return shown.assign(Difference=(shown["fasst"] - shown["SS3"]).round(2) + 0.0)

    def excerpt(self) -> str:
        """A few years of the table, among them the worst, and the likelihoods, as text."""
        rows = set(np.linspace(0, len(self.table) - 1, _PRINTED_YEARS).round().astype(int))
        rows.add(int(self.table["year"].searchsorted(self.worst("ssb")[1])))
        return "\n\n".join(
            shown.to_string(index=False, na_rep="", float_format="{:.6g}".format)
            for shown in (self._shown().iloc[sorted(rows)], self._shown_likelihoods())
            if len(shown)
        )

    def sections(self, translation: Translation) -> list[Section]:
        """The page."""
        plots = []
        for name, label in _QUANTITIES.items():
            figure, axes = new_plot("Year", label)
            years = self.table["year"]
            theirs = self.table[f"{name}_ss3"]
            axes.plot(years, theirs, "o", ms=4, mfc="none", c=COLOURS[1], label="Stock Synthesis")
            axes.plot(years, self.table[name], color=COLOURS[0], label="fasst")
            axes.legend()
            start_at_zero(axes)
            plots.append(Plot(figure))
        verdict = Text(self.verdict(), warning=not self.agrees), Text(translation.heading)
        fits = Section("Likelihoods", [Text(_OF_LIKELIHOODS), Table(self._shown_likelihoods())])
        return [
            Section("Beside Stock Synthesis", [*verdict, *plots]),
            *([fits] if len(self.likelihoods) else []),
            Section("Approximated", list(map(Text, translation.approximated))),
            Section("Left out", list(map(Text, translation.left_out))),
            Section("By year", [Table(self._shown())]),
        ]


def _causes(model: Model, translation: Translation, summary: Summary) -> list[str]:
    causes, data = [], model.data
    if model.estimates is None:
        causes.append("It has the control file's values, and ss_summary.sso may be of a fit.")
    if "length" in translation.scenario["stock"]["recruitment"]:
        causes.append("With --age-length, fishing changes length at age.")
    starts = 1 + 12 * translation.timeline.season_edges
    within_a_season = len(data.months) > 1 and not np.isclose(starts, data.spawning_month).any()
    if within_a_season and summary.release and summary.release <= _LAST_WITH_LATE_SPAWNING:
        causes.append(
            f"Version 3.30.{summary.release} took the share of the season before spawning for a "
            "share of the year, so its SSB is too low. Later versions, and fasst, do not."
        )
    return causes


def _likelihoods(
    summary: Summary, nlls: Mapping[tuple[str, ...], float], constants: Mapping[str, float]
) -> pd.DataFrame:
    """A row for each component that either program has. Ours is 0 for one that is left out."""
    theirs, rows = summary.likelihoods, {}
    for name in theirs if nlls else ():
        names = next((names for names in nlls if name in names), (name,))
        ours = nlls.get(names, 0.0) + sum(constants.get(own, 0.0) for own in names)
        rows[names] = ours, sum(theirs.get(own, 0.0) for own in names)
    shown = [(" + ".join(n), *pair) for n, pair in rows.items() if max(map(abs, pair)) > _NOTHING]
    return pd.DataFrame(shown, columns=["component", "nll", "nll_ss3"])


def compare(
    model: Model,
    translation: Translation,
    summary: Summary,
    result: xr.Dataset,
    nlls: Mapping[tuple[str, ...], float],
) -> Comparison | None:
    """The comparison, unless the summary has none of the model's years.

    `result` is the scenario's run, and `nlls` its likelihoods by the names that each stands for.
    """
    timeline = translation.timeline
    years = pd.Series(timeline.all_model_years[: timeline.model_years])
    entering = result["recruits"].sum("region").values.reshape(-1, timeline.steps).sum(axis=1)
    if timeline.unit == 1:
        ssb = result["ssb"].sum("region").values
    else:  # recruits are then dated by the step at whose end they enter
        ssb = result["spawning_biomass"].sum("region").values[:: timeline.steps]
        by_step = result["recruits"].sum("region").values
        entering = np.append(np.nan, by_step[:-1]).reshape(-1, timeline.steps).sum(axis=1)
    recruits = pd.Series(entering / translation.thousands).shift(-translation.delay)
    table = pd.DataFrame({"year": years})
    for name, ours, theirs in (("ssb", ssb, summary.ssb), ("recruits", recruits, summary.recruits)):
        table[name] = np.asarray(ours)[: len(years)]
        table[f"{name}_ss3"] = years.map(theirs).astype(float)
        table[f"{name}_difference"] = table[name] / table[f"{name}_ss3"] - 1
    if table["ssb_ss3"].isna().all():
        return None
    causes = _causes(model, translation, summary)
    return Comparison(table, causes, _likelihoods(summary, nlls, translation.constants))
