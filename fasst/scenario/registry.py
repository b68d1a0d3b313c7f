"""The one list of the models that a scenario can name."""

from importlib import import_module
from typing import Any

from fasst.errors import InputError, Problem, unknown_name

_SPECTRUM_STUDIES = "fasst.management.spectra.kind"

# Each value of `model:`, and the modules that hold its KIND and, if it has one, its MANAGEMENT.
MODELS: dict[str, tuple[str, ...]] = {
    "community": ("fasst.models.community.kind", "fasst.management.community.kind"),
    "age_size": ("fasst.models.stock.kind", "fasst.management.stock.kind"),
    "benoit_rochet": ("fasst.models.spectra.benoit_rochet.kind", _SPECTRUM_STUDIES),
    "jump_growth": ("fasst.models.spectra.jump_growth.kind", _SPECTRUM_STUDIES),
    "arino": ("fasst.models.spectra.arino.kind", _SPECTRUM_STUDIES),
}
DEFAULT_MODEL = "age_size"


def part_of(model: str, name: str) -> Any:
    """What a model's modules hold under this name, or None. They are imported until it is found."""
    if model not in MODELS:
        raise InputError(Problem(unknown_name("model", model, MODELS), ("model",)))
    modules = map(import_module, MODELS[model])
    return next((getattr(module, name) for module in modules if hasattr(module, name)), None)
