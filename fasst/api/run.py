"""What every command that makes a result shares: its warnings, its attributes and its files."""

from __future__ import annotations

import json
import os
import shutil
import warnings
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fasst.errors import FasstWarning, InputError, Problem, RunError
from fasst.io.folder import OutputFolder, output_folder
from fasst.io.frames import by_name_alone, is_frame_file
from fasst.io.netcdf import RESULT_FILE, provenance, result_attributes, write_result
from fasst.io.spreadsheet import write_csv
from fasst.processes.threads import meanwhile
from fasst.results.findings import Findings, plain, tables_among
from fasst.results.report import Section, write_report

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

    from fasst.parallel.checkpoint import Checkpoint
    from fasst.scenario.scenario import Scenario

REPORT_FILE = "report.html"
_LONG_WORK = {"fit": "a fit", "study": "a study", "optimisation": "an optimisation"}

Output = str | os.PathLike[str] | None
"""The folder for a command's files, or None for no files."""


@dataclass
class Run:
    """A command under way. `start_run` makes it."""

    content: str
    """What it makes: "simulation", "study", "fit" or the like."""
    output: OutputFolder | None = None
    checkpoint: Checkpoint | None = None
    """It is kept until the results are in place."""
    warnings: list[str] = field(default_factory=list)
    inputs: list[Path] = field(default_factory=list)

    @property
    def folder(self) -> Path | None:
        """Where the files will end up."""
        return self.output.path if self.output else None

    @property
    def staging(self) -> Path | None:
        """Where to write them meanwhile."""
        return self.output.staging if self.output else None

    def reads(self, inputs: Iterable[Path], writes: Collection[str] = ()) -> None:
        """Note files that the run reads, and refuse now if what it `writes` would destroy work."""
        self.inputs += [path for path in inputs if path not in self.inputs]
        if self.output is not None:
            if RESULT_FILE in writes:
                _refuse_to_replace_long_work(self.output.path, self.content)
            self.output.refuse_to_replace(writes)

    def attributes(self, source: Scenario, *scenarios: Scenario) -> dict[str, Any]:
        """The attributes that say where a result came from, with the warnings so far.

        `source` is the scenario or else a study, which is followed by its `scenarios`.
        """
        self.reads(source.input_files())
        scenarios = scenarios or (source,)
        return provenance(
            content=self.content,
            title=source.name,
            description=source.spec.description,
            model=scenarios[0].spec.model,
            scenario="---\n".join(scenario.to_yaml() for scenario in scenarios),
            inputs=self.inputs,
            seed=source.spec.seed,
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
        if self.output is None:
            return
        staging = self.output.staging
        attrs = {key: by_name_alone(v) if isinstance(v, str) else v for key, v in attrs.items()}

        def write_numbers() -> None:
            if dataset is not None:
                write_result(dataset.assign_attrs(attrs), staging / RESULT_FILE)
            for name, table in (tables or {}).items():
                write_csv(table, staging / name)

        wait_for_numbers = meanwhile(write_numbers)
        try:
            if report is not None:
                from fasst.results.plots import plot_style

                with plot_style():
                    write_report(report(), attrs, staging / REPORT_FILE)
        except Exception as error:  # whatever it is, the numbers are kept
            wait_for_numbers()
            cause = f"{type(error).__name__}: {error}"
            message = f"The report could not be written ({cause}).\n{self.output.keep()}"
            raise RunError(message) from error
        wait_for_numbers()

    def publish(self, scenario: Scenario, findings: Findings, file: str) -> dict[str, Any]:
        """Give the facts. If there is a folder, write them to `file` as JSON, with all else."""
        facts = plain({"model": scenario.spec.model, **findings.facts})
        if self.staging is not None:
            tables = {f"{name}.csv": table for name, table in tables_among(facts).items()}
            text = json.dumps({"format": 1, **facts}, indent=2)
            (self.staging / file).write_text(text + "\n", encoding="utf-8")
            self.write(self.attributes(scenario), findings.dataset, tables, findings.report)
        return facts


@contextmanager
def start_run(content: str, output: Output) -> Iterator[Run]:
    """Run a command inside this block. Its files appear in `output` only if the block ends well."""
    run = Run(content)
    with ExitStack() as stack:
        if output is not None:
            run.output = stack.enter_context(output_folder(output, run.inputs))
        stack.enter_context(_recording(run.warnings))
        try:
            yield run
        finally:
            if run.checkpoint is not None:
                run.checkpoint.close()
        if run.output is not None:
            for path in filter(is_frame_file, run.inputs):
                shutil.copyfile(path, run.output.staging / path.name)
            run.output.publish()
        if run.checkpoint is not None:
            run.checkpoint.clear()


def _refuse_to_replace_long_work(folder: Path, content: str) -> None:
    """A fit or a study may have taken hours, and its tables would be left beside another result."""
    earlier = str(result_attributes(folder / RESULT_FILE).get("content"))
    if earlier in _LONG_WORK and earlier != content:
        message = (
            f"holds {_LONG_WORK[earlier]}, whose {RESULT_FILE} and {REPORT_FILE} this command "
            "would replace. "
            f"Choose another output folder, or delete that {RESULT_FILE} first."
        )
        raise InputError(Problem(message, file=str(folder)))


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
