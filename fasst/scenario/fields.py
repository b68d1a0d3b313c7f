"""The building blocks of every schema: the frozen section, names, paths and numbers."""

from pathlib import Path

from pydantic import BaseModel, ConfigDict


class Section(BaseModel):
    """A part of a scenario or study file. Docstrings under fields become the reference."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        use_attribute_docstrings=True,
        defer_build=True,
    )


Name = str
InputPath = Path
Number = float
