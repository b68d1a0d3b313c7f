"""Lists the packages: pyproject.toml cannot both find some and map others into `fasst`."""

from setuptools import find_packages, setup

MAPPED = ["fasst.cli", "fasst.bundled.regions", "fasst.bundled.scenarios"]
setup(packages=[*find_packages(include=["fasst", "fasst.*"]), "fasst.results.templates", *MAPPED])
