"""Stock-recruit curves. Each module here holds one `RecruitmentLaw`, found by its name."""

import pkgutil
from importlib import import_module

from fasst.processes.recruitment.law import RecruitmentLaw

for _module in pkgutil.iter_modules(__path__):
    import_module(f"{__name__}.{_module.name}")

LAWS: dict[str, type[RecruitmentLaw]] = {law.name: law for law in RecruitmentLaw.__subclasses__()}
"""By the name that `stock.recruitment.model` gives them."""
