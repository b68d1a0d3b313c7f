"""Random effects and covariates on a scenario's values: their keys, structures and density."""
