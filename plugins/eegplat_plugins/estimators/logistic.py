"""Logistic regression, across versions of scikit-learn."""

from sklearn.linear_model import LogisticRegression


def logistic_regression(C: float) -> LogisticRegression:
    """From scikit-learn 1.10 on, `alpha` = 1 / C takes the place of `C`."""
    model = LogisticRegression(max_iter=2000)
    return model.set_params(alpha=1 / C) if "alpha" in model.get_params() else model.set_params(C=C)
