"""The options that a classifier shares with the regressor of the same kind."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Literal

from annotated_types import Ge, Gt

from eegplat_plugins.wording import gamma_in_words

#: What scikit-learn's own estimators may hold. The list is fixed, and never taken from a plugin's option: a
#: saved model must not choose what may be loaded.
SKLEARN_PARTS = (
    "sklearn.ensemble._hist_gradient_boosting.predictor.TreePredictor",
    "sklearn.gaussian_process.kernels.ConstantKernel",
    "sklearn.gaussian_process.kernels.Product",
    "sklearn.gaussian_process.kernels.RBF",
    "sklearn.metrics._dist_metrics.ChebyshevDistance64",
    "sklearn.metrics._dist_metrics.EuclideanDistance64",
    "sklearn.metrics._dist_metrics.ManhattanDistance64",
    "sklearn.metrics._dist_metrics.MinkowskiDistance64",
    "sklearn.neighbors._ball_tree.BallTree",
    "sklearn.neighbors._kd_tree.KDTree",
    "sklearn.neural_network._stochastic_optimizers.AdamOptimizer",
    "sklearn.neural_network._stochastic_optimizers.SGDOptimizer",
    "sklearn.tree._tree.Tree",
)


@dataclass(frozen=True)
class KernelOptions:
    C: Annotated[float, Gt(0)] = 1.0
    gamma: Annotated[float, Gt(0)] | None = None
    kernel: Literal["rbf", "linear", "poly"] = "rbf"
    max_rows: Annotated[int, Ge(2)] = 100_000

    grid: ClassVar[Mapping[str, Sequence[Any]]] = {"C": (0.1, 1.0, 10.0)}

    @property
    def linear(self) -> bool:
        return self.kernel == "linear"

    def kernel_in_words(self) -> str:
        kernel = {"rbf": "Gaussian", "linear": "linear", "poly": "cubic polynomial"}[self.kernel]
        gamma = "" if self.linear else f", {gamma_in_words(self.gamma)}"
        return f"a {kernel} kernel (C = {self.C:g}{gamma})"


@dataclass(frozen=True)
class ForestOptions:
    trees: Annotated[int, Ge(1)] = 200
    min_leaf: Annotated[int, Ge(1)] = 1
    max_depth: Annotated[int, Ge(1)] | None = None

    grid: ClassVar[Mapping[str, Sequence[Any]]] = {"min_leaf": (1, 5, 25)}
    trusted_types: ClassVar[tuple[str, ...]] = ("sklearn.tree._tree.Tree",)

    def _arguments(self, seed: int) -> dict[str, Any]:
        return {
            "n_estimators": self.trees,
            "min_samples_leaf": self.min_leaf,
            "max_depth": self.max_depth,
            "random_state": seed,
        }

    def forest_in_words(self) -> str:
        depth = f"a depth of at most {self.max_depth}" if self.max_depth else "no limit on depth"
        return f"a random forest of {self.trees} trees, with a least leaf size of {self.min_leaf} and {depth}"

    def citations(self) -> list[str]:
        return ["Breiman L (2001). Random forests. Machine Learning 45(1), 5-32. doi:10.1023/A:1010933404324"]
