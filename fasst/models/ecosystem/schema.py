"""The community or size spectrum in which a stock lives."""

from typing import Any

from pydantic import Field

from fasst.errors import InputError, Problem
from fasst.io.document import read_document
from fasst.io.fields import Name, ScenarioPath, Section
from fasst.scenario.registry import DEFAULT_MODEL
from fasst.scenario.scenario import Scenario
from fasst.scenario.values import Value


class EcosystemSpec(Section):
    """Predators and food that change the stock's mortality and growth, against a baseline."""

    scenario: ScenarioPath
    """A `community` or `benoit_rochet` scenario: its file, or the name of a bundled example."""
    set: dict[str, Any] = Field(default_factory=dict)
    """Changes to that scenario by dotted key, as `--set` makes them."""
    predation_share: Value
    """The share of natural mortality, from 0 to 1, that follows predation at the fish's weight."""
    growth_response: Value = 1.0
    """Growth is multiplied by the relative food to this power: 1 is in proportion, 0 not at all."""
    like: Name | None = None
    """The community's species whose predators and diet the stock has; by default, their mean."""
    feedback: bool = False
    """Whether the stock also eats and is eaten in the community."""

    def load(self) -> Scenario:
        """The ecosystem's scenario. Problems in its files name those files."""
        from fasst.models.community.schema import CommunitySpec
        from fasst.models.spectra.benoit_rochet.schema import BenoitRochetSpec

        document = read_document(self.scenario, self.set)
        model = str(document.data.get("model") or DEFAULT_MODEL)
        spec: Any = {"community": CommunitySpec, "benoit_rochet": BenoitRochetSpec}.get(model)
        if spec is None:
            message = f"is not an ecosystem: its model is {model}. Name a community or "
            raise InputError(Problem(message + "benoit_rochet scenario.", ("scenario",)))
        try:
            return Scenario.from_document(document, spec)
        except InputError as error:
            raise InputError(map(as_set, error.problems)) from None


def as_set(problem: Problem) -> Problem:
    """A problem of the ecosystem's scenario; one that has no file comes from `set`."""
    return problem if problem.file else Problem(problem.message, ("set", *problem.key))
