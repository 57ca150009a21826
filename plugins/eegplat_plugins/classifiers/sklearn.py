"""Any scikit-learn classifier."""

from dataclasses import dataclass
from typing import Any

import eegplat


@dataclass(frozen=True)
class Sklearn(eegplat.Classifier):
    """Any scikit-learn classifier, by its import path.

    `estimator` is the path of the class, and `params` holds its arguments: {max_depth:3}. Its `random_state`
    is the run's seed unless `params` sets it. If it has only a decision function, its probabilities are the
    softmax of that. Any split that it makes itself goes by row, not by subject.
    """

    estimator: str = "sklearn.ensemble.ExtraTreesClassifier"
    params: dict[str, Any] | None = None

    # Fixed, and never taken from `estimator`: a saved model must not choose what may be loaded.
    trusted_types = (
        "eegplat_plugins.estimators.imported.DecisionClassifier",
        "eegplat_plugins.estimators.imported.WeightedDecisionClassifier",
        "sklearn.calibration._CalibratedClassifier",
        "sklearn.calibration._SigmoidCalibration",
        "sklearn.ensemble._hist_gradient_boosting.predictor.TreePredictor",
        "sklearn.gaussian_process._gpc._BinaryGaussianProcessClassifierLaplace",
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

    def build(self, seed: int) -> Any:
        from eegplat_plugins.estimators.imported import imported_classifier

        return imported_classifier(self.estimator, self.params or {}, seed)
