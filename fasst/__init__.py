"""Spatial fisheries assessment. The names in `__all__` are public, and nothing else is.

>>> import fasst
>>> result = fasst.simulate(fasst.load_scenario("starter", {"time.years": 5}))
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from fasst.version import VERSION

# Each public name and its module, which is imported at first use so that `fasst --help` is instant.
_PUBLIC = {
    "FasstError": "fasst.errors",
    "FasstWarning": "fasst.errors",
    "InputError": "fasst.errors",
    "RunError": "fasst.errors",
    "Scenario": "fasst.scenario.scenario",
    "analyse": "fasst.api.analyse",
    "check": "fasst.api.check",
    "compare": "fasst.api.compare",
    "ensemble": "fasst.api.ensemble",
    "export": "fasst.api.export",
    "examples": "fasst.api.examples",
    "fit": "fasst.api.fit",
    "forecast": "fasst.api.forecast",
    "import_sam": "fasst.api.import_sam",
    "import_ss3": "fasst.api.import_ss3",
    "init": "fasst.api.examples",
    "load_scenario": "fasst.models.loading",
    "open_result": "fasst.io.netcdf",
    "optimise": "fasst.api.optimise",
    "refpoints": "fasst.api.refpoints",
    "regions": "fasst.api.regions",
    "schema": "fasst.api.schema",
    "simulate": "fasst.api.simulate",
}

__all__ = list(_PUBLIC)
__version__ = VERSION

if TYPE_CHECKING:  # the same names, for editors and type checkers
    from fasst.api.analyse import analyse as analyse
    from fasst.api.check import check as check
    from fasst.api.compare import compare as compare
    from fasst.api.ensemble import ensemble as ensemble
    from fasst.api.examples import examples as examples
    from fasst.api.examples import init as init
    from fasst.api.export import export as export
    from fasst.api.fit import fit as fit
    from fasst.api.forecast import forecast as forecast
    from fasst.api.import_sam import import_sam as import_sam
    from fasst.api.import_ss3 import import_ss3 as import_ss3
    from fasst.api.optimise import optimise as optimise
    from fasst.api.refpoints import refpoints as refpoints
    from fasst.api.regions import regions as regions
    from fasst.api.schema import schema as schema
    from fasst.api.simulate import simulate as simulate
    from fasst.errors import FasstError as FasstError
    from fasst.errors import FasstWarning as FasstWarning
    from fasst.errors import InputError as InputError
    from fasst.errors import RunError as RunError
    from fasst.io.netcdf import open_result as open_result
    from fasst.models.loading import load_scenario as load_scenario
    from fasst.scenario.scenario import Scenario as Scenario


def __getattr__(name: str) -> Any:
    if name not in _PUBLIC:
        raise AttributeError(f"module 'fasst' has no attribute {name!r}")
    return getattr(import_module(_PUBLIC[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
