"""Reads a study that is to be optimised, and checks it against its scenarios."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from fasst.errors import InputError, Problem, Problems
from fasst.io.document import Document
from fasst.management.comparison import StudyDesign, design_of
from fasst.management.measures.measure import MeasureContext
from fasst.management.optimise.closure import ClosureSearch
from fasst.management.optimise.quota import QuotaSearch
from fasst.management.optimise.schema import OptimisationSpec
from fasst.management.stock.operating import StockOperatingSpec
from fasst.management.study import Study, StudyLike, load_study
from fasst.models.loading import document_of, refuse_forecast
from fasst.scenario.registry import DEFAULT_MODEL
from fasst.scenario.scenario import Scenario

STATUS_QUO, OPTIMISED = "status_quo", "optimised"
_SIMPLE = {"closure": ("random", "most_spawners"), "quota": ("last_year", "by_spawners")}


@dataclass(frozen=True)
class Optimisation:
    """A valid study with `optimise`, none of whose scenarios has run."""

    file: Scenario[OptimisationSpec]
    design: StudyDesign
    """That of the study which will check the answer, with no measures yet in its place."""
    gains: ClosureSearch
    """The closures whose gradient is mapped."""
    search: ClosureSearch | QuotaSearch


def load_optimisation(source: StudyLike, changes: Mapping[str, Any] | None) -> Optimisation:
    """Read a study, its scenarios and their files. Raises an InputError with their problems."""
    document = document_of(source, changes, "study")
    refuse_forecast(document)
    if not any(str(key).startswith("optimi") for key in document.data):
        raise InputError(
            f"{document.source} has no `optimise:` to say what is to be found. Write a study with "
            "that key; `fasst init shelf-closure DIR` gives one."
        )
    file = Scenario.from_document(document, OptimisationSpec)
    spec, problems = file.spec, Problems()
    with file.locating():
        added = (OPTIMISED, *_SIMPLE["quota" if spec.optimise.quota else "closure"])
        for name, measures in spec.options.items():
            if name in added or (name == STATUS_QUO and measures):
                problems.add(
                    "is the name of an option that is added. Rename it.", ("options", name)
                )
        problems.raise_if_any()
        design = _design(study_with(file, {name: [] for name in added}))
        fisheries = [model_spec.fishery for model_spec in design.model_specs]
        context = MeasureContext(design.fishery, spec.projection.years, problems)
        gains = ClosureSearch(spec.optimise, fisheries, context)
        search = QuotaSearch(spec.optimise.quota, context) if spec.optimise.quota else gains
        years = design.fishery.calendar.following(spec.projection.years)
        first = spec.optimise.limits.min_ssb_from
        if first is not None and not years.start <= first <= years.last_year:
            message = f"must lie within the projection, {years.years_in_words}."
            problems.add(message, ("optimise", "limits", "min_ssb_from"))
        problems.raise_if_any()
    return Optimisation(file, design, gains, search)


def _design(study: Study) -> StudyDesign:
    design = design_of(study) if study.model == DEFAULT_MODEL else None
    if design is None or any(type(each) is not StockOperatingSpec for each in design.model_specs):
        message = (
            "needs one stock, without an ecosystem. Try options of your own with `fasst compare`."
        )
        raise InputError(Problem(message, ("optimise",)))
    return design


def study_with(file: Scenario[OptimisationSpec], options: Mapping[str, Any]) -> Study:
    """The study for `compare`: the status quo, these options, and then the user's own."""
    added = {STATUS_QUO: [], **options}
    changed: Document = file.document.change({"optimise": None, "options": added})
    in_order = dict.fromkeys(added) | changed.data["options"]
    document = replace(changed, data=changed.data | {"options": in_order})
    return load_study(replace(file, document=document))  # type: ignore[arg-type]
