"""What was understood of a study, for `fasst check`."""

import pandas as pd

from fasst.management.comparison import design_of
from fasst.management.models import management_of
from fasst.management.outcomes import memory_needed
from fasst.management.study import Study
from fasst.models.kind import Description


def describe_study(study: Study) -> Description:
    """Read and check all that a study names, without running it."""
    spec = study.spec
    options = [(option.name, option.describe()) for option in study.options]
    tables = {"Options": pd.DataFrame(options, columns=["option", "measures"])}
    size = {"options": len(options), "scenarios": len(study.states), "years": spec.projection.years}
    management = management_of(study.model)
    with study.file.locating():
        if management.compare is not None:
            if management.check is not None:
                management.check(study)
            return Description({}, tables, size)
        design = design_of(study)
    facts = {
        "years": design.fishery.calendar.following(spec.projection.years).years_in_words,
        "limit": str(spec.limit),
        "target": str(spec.target),
        "parameters drawn": str(len({name for draws in design.draws for name in draws.names})),
    }
    memory = round(memory_needed(study, design.fishery, design.replicates))
    size["replicates"] = design.replicates
    return Description({"Projection": facts}, tables, size, memory)
