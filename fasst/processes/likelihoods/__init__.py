"""The likelihoods of observations, each one class in one file. `COMPOSITIONS` lists those that a
scenario can choose for samples of lengths or ages."""

from fasst.processes.likelihoods.composition import Composition
from fasst.processes.likelihoods.dirichlet_multinomial import DirichletMultinomial
from fasst.processes.likelihoods.logistic_normal import LogisticNormal
from fasst.processes.likelihoods.multinomial import Multinomial

COMPOSITIONS: dict[str, type[Composition]] = {
    "multinomial": Multinomial,
    "dirichlet_multinomial": DirichletMultinomial,
    "logistic_normal": LogisticNormal,
}
