"""A run's covariates as one value for each person, and the bands or categories that they fall into."""

import re

import numpy as np
import pandas as pd

from eegplat.cohorts.covariates import level

#: A number with no more different values than this is a code, such as 1 and 2 for the sexes.
MOST_CODES = 4
BANDS = 3
MISSING, VARIES = "not known", "varies within the subject"
_IDENTITY = ("subject", "recording", "label")
_USUAL = {"sex": "sex|gender", "age": "age", "site": "site", "cohort": "cohort"}


def covariate_names(covariates: pd.DataFrame) -> list[str]:
    return [name for name in covariates.columns if name not in _IDENTITY and covariates[name].notna().any()]


def usual_covariates(covariates: pd.DataFrame) -> list[str]:
    """The columns for sex, age, site and cohort, under headings such as `Gender` or `age (years)`."""
    unit = r"(\W|_)*(in)?(\W|_)*(years?|yrs?|y|months|m\W?f|f\W?m)?\W*"
    names = covariate_names(covariates)
    found = (
        [name for name in names if re.fullmatch(f"({word}){unit}", name.lower())] for word in _USUAL.values()
    )
    return [own[0] for own in found if own]


def is_quantity(column: pd.Series) -> bool:
    """Whether a column is a measurement, and not a category."""
    numeric = pd.api.types.is_numeric_dtype(column) and not pd.api.types.is_bool_dtype(column)
    return numeric and column.name != "site" and column.nunique() > MOST_CODES


def one_value_each(covariates: pd.DataFrame, name: str, by: str | list[str]) -> pd.Series:
    """Reduce the recordings of each subject or voter to their mean, or to their one category as text."""
    column = covariates[name]
    keys = [covariates[key] for key in ([by] if isinstance(by, str) else by)]
    if is_quantity(column):
        return column.groupby(keys).mean()
    grouped = column.map(level, na_action="ignore").astype(object).groupby(keys)
    return grouped.first().where(grouped.nunique() < 2, VARIES).fillna(MISSING).astype(object)


def categories(values: pd.Series) -> pd.Series:
    """Order the categories of `one_value_each`. A measurement is cut into bands of about equal size."""
    if not pd.api.types.is_numeric_dtype(values):
        values = values.fillna(MISSING)
        order = sorted(
            set(values), key=lambda name: (name in (MISSING, VARIES), len(name) * name.isdecimal(), name)
        )
        return pd.Series(pd.Categorical(values, order), values.index)
    known = values.dropna()
    edges = np.quantile(known, np.arange(1, BANDS) / BANDS, method="lower") if len(known) else []
    names: dict[object, str] = {}
    for _, own in known.groupby(np.searchsorted(edges, known)):
        name = f"{own.min():.4g}" + f" to {own.max():.4g}" * (own.nunique() > 1)
        names |= dict.fromkeys(own.index, name)
    order = [*dict.fromkeys(names.values()), *[MISSING] * (len(known) < len(values))]
    return pd.Series(pd.Categorical([names.get(key, MISSING) for key in values.index], order), values.index)
