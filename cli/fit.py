"""fasst fit"""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated

import typer

import fasst
from fasst.errors import InputError

from .options import (
    OutputOption,
    ResumeOption,
    ScenarioArgument,
    SchedulerOption,
    SetOption,
    WorkersOption,
    scenario_from,
)
from .terminal import print_table, print_written, say

if TYPE_CHECKING:
    import xarray as xr

StandardErrorsOption = Annotated[
    bool,
    typer.Option(help="Take the Hessian, which costs one gradient for each parameter."),
]
IterationsOption = Annotated[
    int | None, typer.Option(metavar="N", help="Stop after this many iterations; by default 1500.")
]
RetrospectiveOption = Annotated[
    int,
    typer.Option(metavar="N", help="Refit without the last 1 to N years, for Mohn's rho and MASE."),
]
ProfileOption = Annotated[
    list[str] | None,
    typer.Option(
        "--profile",
        metavar="PATH[=VALUES]",
        help="Profile an estimated number, as in stock.natural_mortality or "
        "stock.natural_mortality=0.2,0.3,0.4. May be repeated.",
    ),
]
OsaOption = Annotated[
    bool,
    typer.Option("--osa", help="Add one-step-ahead residuals to residuals.csv and the report."),
]
JittersOption = Annotated[
    int, typer.Option(metavar="N", help="Refit from N scattered starts, and keep the best.")
]
McmcOption = Annotated[
    bool, typer.Option("--mcmc", help="Also sample the posterior by NUTS, for posterior.nc.")
]
ChainsOption = Annotated[
    int | None, typer.Option(metavar="N", help="With --mcmc: run N chains; by default 4.")
]
ChainLengthOption = Annotated[
    int | None,
    typer.Option(metavar="N", help="With --mcmc: keep N draws of each chain; by default 1000."),
]


def _profiles_from(options: list[str] | None) -> dict[str, list[float] | None]:
    profiles: dict[str, list[float] | None] = {}
    for option in options or ():
        path, given, values = (part.strip() for part in option.partition("="))
        if path in profiles:
            raise InputError(f"--profile names {path} twice. Give all its values at once.")
        try:
            profiles[path] = [float(v) for v in values.strip("[]").split(",")] if given else None
        except ValueError:
            message = f'--profile cannot read "{values}". Write numbers, as in {path}=0.2,0.3,0.4.'
            raise InputError(message) from None
    return profiles


def _print_diagnostics(result: xr.Dataset) -> None:
    from fasst.assessment.report import diagnostics as tables

    for variable, title, table in (
        ("peel", "Retrospective", tables.rho_table),
        ("hindcast", "Hindcast", tables.hindcast_table),
        ("profile", "Profiles", tables.profile_table),
    ):
        if variable in result.dims:
            print_table(title, table(result))
    if "jitter" in result.dims:
        say(tables.jitter_summary(result))


def fit(
    scenario: ScenarioArgument,
    output: OutputOption,
    settings: SetOption = None,
    standard_errors: StandardErrorsOption = True,
    max_iterations: IterationsOption = None,
    retrospective: RetrospectiveOption = 0,
    profiles: ProfileOption = None,
    jitters: JittersOption = 0,
    osa: OsaOption = False,
    mcmc: McmcOption = False,
    chains: ChainsOption = None,
    chain_length: ChainLengthOption = None,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    resume: ResumeOption = False,
) -> None:
    """Estimate a scenario's parameters from its observations."""
    from fasst.api.fit import AREAS_FILE, EFFECTS_FILE, FIT_FILES, POSTERIOR_FILE
    from fasst.assessment.variables import DEVIATION

    result = fasst.fit(
        scenario_from(scenario, settings),
        output,
        standard_errors=standard_errors,
        max_iterations=max_iterations,
        retrospective=retrospective,
        profiles=_profiles_from(profiles),
        jitters=jitters,
        osa=osa,
        mcmc=mcmc,
        chains=chains,
        chain_length=chain_length,
        workers=workers,
        scheduler=scheduler,
        resume=resume,
    )
    sampled = "mcmc_verdict" in result.attrs
    verdicts = [result.attrs[key] for key in ("verdict", "mcmc_verdict") if key in result.attrs]
    for verdict in verdicts[:: -1 if result.attrs.get("mcmc_converged") == "no" else 1]:
        say(verdict)
    if "effect" in result.dims:
        say("Marginal nll {nll:,.3f}, AIC {aic:,.2f}.".format(**result.attrs))
    estimates = result[["estimate", "standard_error"]].to_dataframe().reset_index()
    print_table("Estimates", estimates[[DEVIATION not in name for name in estimates["parameter"]]])
    if sampled:
        from fasst.assessment.report.mcmc import posterior_table

        print_table("Posterior", posterior_table(result))
    _print_diagnostics(result)
    more = [EFFECTS_FILE] * ("effect" in result.dims) + [POSTERIOR_FILE] * sampled
    print_written(output, *FIT_FILES, *more, *[AREAS_FILE] * ("area_ssb" in result))
    if result.attrs["converged"] != "yes":
        raise typer.Exit(1)
