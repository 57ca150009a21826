"""Logistic regression, across versions of scikit-learn, and on a view of a larger table."""

import warnings

import numpy as np
from scipy.optimize import minimize
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import LogisticRegression

#: Numbers that the loss takes at a time: they are still in the processor's cache for the gradient.
BLOCK = 2**18


def logistic_regression(C: float) -> LogisticRegression:
    """From scikit-learn 1.10 on, `alpha` = 1 / C takes the place of `C`."""
    model = LogisticRegression(max_iter=2000)
    return model.set_params(alpha=1 / C) if "alpha" in model.get_params() else model.set_params(C=C)


def fit_on_view(C: float, rows: np.ndarray, codes: np.ndarray, weights: np.ndarray) -> LogisticRegression:
    """`logistic_regression(C).fit(rows, codes, weights)`, by the same objective and the same L-BFGS steps.

    scikit-learn copies a slice of columns, and reads it twice for each step. This does neither.
    """
    model, classes = logistic_regression(C), int(codes.max()) + 1
    outputs = 1 if classes == 2 else classes
    found = minimize(
        _loss_and_gradient,
        np.zeros(outputs * (rows.shape[1] + 1)),
        args=(rows, np.eye(classes)[codes], weights / weights.sum(), 1 / (C * weights.sum())),
        method="L-BFGS-B",
        jac=True,
        options={"maxiter": model.max_iter, "maxls": 50, "gtol": model.tol, "ftol": 64 * np.finfo(float).eps},
    )
    if found.status:
        warnings.warn(f"The logistic regression did not converge: {found.message}", ConvergenceWarning, 2)
    solution = found.x.reshape(outputs, -1)
    model.coef_, model.intercept_ = solution[:, :-1].copy(), solution[:, -1].copy()
    model.classes_, model.n_features_in_, model.n_iter_ = (
        np.arange(classes),
        rows.shape[1],
        np.array([found.nit]),
    )
    return model


def _loss_and_gradient(
    flat: np.ndarray, rows: np.ndarray, targets: np.ndarray, weights: np.ndarray, penalty: float
) -> tuple[float, np.ndarray]:
    """Of two classes, the first has its score fixed at 0."""
    solution = flat.reshape(-1, rows.shape[1] + 1)
    coef, intercept, outputs = np.ascontiguousarray(solution[:, :-1]), solution[:, -1], len(solution)
    loss, slope, shift = penalty / 2 * np.sum(coef**2), penalty * coef, np.zeros(outputs)
    coef_as_rows = coef.astype(rows.dtype, copy=False)  # or each block would be converted
    step = max(1, BLOCK // rows.shape[1])
    for start in range(0, len(rows), step):
        block, wanted, weight = (array[start : start + step] for array in (rows, targets, weights))
        scores = np.zeros(wanted.shape)
        scores[:, -outputs:] = block @ coef_as_rows.T + intercept
        scores -= np.logaddexp.reduce(scores, axis=1, keepdims=True)
        loss -= weight @ np.sum(scores * wanted, axis=1)
        errors = (weight[:, None] * (np.exp(scores) - wanted))[:, -outputs:]
        slope += np.ascontiguousarray(errors.T, rows.dtype) @ block
        shift += errors.sum(axis=0)
    return loss, np.column_stack([slope, shift]).ravel()
