"""What every command that makes a result shares: its warnings, its attributes and its files."""

from __future__ import annotations

import json
import os
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fasst.errors import FasstWarning
from fasst.results.findings import Findings, plain, tables_among
from fasst.results.folder import output_folder, refuse_to_replace
from fasst.results.netcdf import RESULT_FILE, provenance, write_result
from fasst.results.report import Section, write_report
from fasst.results.spreadsheet import write_csv

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

    from fasst.scenario.scenario import Scenario

REPORT_FILE = "report.html"

Output = str | os.PathLike[str] | None
"""The folder for a command's files, or None for no files."""


@dataclass
class Run:
    """A command under way. `start_run` makes it."""

    folder: Path | None = None
    """Where the files will end up."""
    staging: Path | None = None
    """Where to write them meanwhile."""
    warnings: list[str] = field(default_factory=list)
    inputs: list[Path] = field(default_factory=list)

    def reads(self, inputs: Iterable[Path], writes: Iterable[str] = ()) -> None:
        """Note files that the run reads, and refuse now if one that it `writes` is among them."""
        self.inputs += [path for path in inputs if path not in self.inputs]
        if self.folder is not None:
            refuse_to_replace(self.folder, writes, self.inputs)

    def attributes(self, content: str, scenario: Scenario) -> dict[str, Any]:
        """The attributes that say where a result came from, with the warnings so far."""
        self.reads(scenario.input_files())
        return provenance(
            content=content,
            title=scenario.name,
            description=scenario.spec.description,
            model=scenario.spec.model,
            scenario=scenario.to_yaml(),
            inputs=self.inputs,
            seed=scenario.spec.seed,
            warnings=self.warnings,
        )

    def write(
        self,
        attrs: Mapping[str, Any],
        dataset: xr.Dataset | None = None,
        tables: Mapping[str, pd.DataFrame] | None = None,
        report: Callable[[], Sequence[Section]] | None = None,
    ) -> None:
        """Write result.nc, CSV tables by file name and report.html, if there is a folder."""
        if self.staging is None:
            return
        if dataset is not None:
            write_result(dataset.assign_attrs(attrs), self.staging / RESULT_FILE)
        for name, table in (tables or {}).items():
            write_csv(table, self.staging / name)
        if report is not None:
            from fasst.results.plots import plot_style

            with plot_style():
                write_report(report(), attrs, self.staging / REPORT_FILE)

    def publish(
        self, content: str, scenario: Scenario, findings: Findings, file: str
    ) -> dict[str, Any]:
        """Give the facts. If there is a folder, write them to `file` as JSON, with all else."""
        facts = plain({"model": scenario.spec.model, **findings.facts})
        if self.staging is not None:
            tables = {f"{name}.csv": table for name, table in tables_among(facts).items()}
            self.reads(scenario.input_files(), (file, RESULT_FILE, REPORT_FILE, *tables))
            attributes = self.attributes(content, scenario)
            self.write(attributes, findings.dataset, tables, findings.report)
            text = json.dumps({"format": 1, **facts}, indent=2)
            (self.staging / file).write_text(text + "\n", encoding="utf-8")
        return facts


@contextmanager
def start_run(output: Output) -> Iterator[Run]:
    """Run a command inside this block. Its files appear in `output` only if the block ends well."""
    run = Run()
    with ExitStack() as stack:
        if output is not None:
            run.folder = Path(output).expanduser()
            run.staging = stack.enter_context(output_folder(run.folder, run.inputs))
        stack.enter_context(_recording(run.warnings))
        yield run


@contextmanager
def _recording(heard: list[str]) -> Iterator[None]:
    """Keep each of our warnings, even one that the caller silences, and pass it on once."""
    filters, show = warnings.filters, warnings.showwarning

    def record(message: Any, category: type[Warning], filename: str, line: int, *rest: Any) -> None:
        if not issubclass(category, FasstWarning):
            show(message, category, filename, line, *rest)
        elif str(message) not in heard:
            heard.append(str(message))
            with warnings.catch_warnings():
                warnings.filters, warnings.showwarning = filters, show
                warnings.warn_explicit(message, category, filename, line)

    with warnings.catch_warnings():
        warnings.simplefilter("always", FasstWarning)
        warnings.showwarning = record  # type: ignore[assignment]
        yield
