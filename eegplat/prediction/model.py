"""The model that a run leaves: all that it takes to go from a raw file to an answer."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from eegplat.argument_types import checks_types
from eegplat.cohorts.covariates import Covariates
from eegplat.errors import UserError, listed
from eegplat.messages.notices import keeping, notice
from eegplat.output.notebook import model_html
from eegplat.prediction import answers
from eegplat.prediction.answers import Answer, Described
from eegplat.prediction.cases import Case, Inputs, cases_of
from eegplat.registry.discovery import Registry


@dataclass(frozen=True, eq=False)
class Model:
    """A run's model, with its way of reading, cleaning and describing a recording.

    Attributes:
        pipeline: The fitted scikit-learn Pipeline, which takes feature rows or windows.
        description: How a file becomes those rows: the reader, channels, preprocessing, windows and features.

    Example:
        >>> eegplat.load_model("latest").predict("patient.edf")
    """

    pipeline: Any
    description: Mapping[str, Any] = field(repr=False)
    _plugins: Registry = field(repr=False)

    @property
    def classes(self) -> list[str]:
        """The labels, in the order of the pipeline's class numbers. A model of a numeric target has none."""
        return list(self.description.get("classes", ()))

    @property
    def covariates(self) -> list[str]:
        """The covariates that `predict` asks for: the predictors, those regressed out, and a transform's."""
        keys = ("covariates", "predictors", "reads")
        return list(dict.fromkeys(name for key in keys for name in self.description.get(key, ())))

    @property
    def conditions(self) -> list[str]:
        """The conditions of which `predict` takes one recording each. Most models have none."""
        return list((self.description.get("conditions") or {}).get("order", ()))

    def _repr_html_(self) -> str:
        return model_html(self)

    @checks_types
    def predict(
        self,
        files: Inputs,
        covariates: Mapping[str, Any] | None = None,
        reader: Mapping[str, Any] | None = None,
    ) -> pd.DataFrame:
        """Answer for recordings or, with a model that was trained on a table, for tables of features.

        Args:
            files: One input or several. An input is a path, a `Recording`, an MNE `Raw` or `Epochs`, a
                data frame of features, or a data set from `from_recordings` or `from_table`. If
                training had a file for each channel, give such files or their folders. A model with
                `conditions` takes one input for each, in their order or as a mapping from their names.
            covariates: The values of the model's `covariates`, such as `{"age": 34}`. One value applies to
                every recording, and a list has one for each. None means missing. A table may hold them
                as columns instead.
            reader: Replaces options of the data set that read the training files, such as `{"sfreq": 256}`.

        Returns:
            One row a recording: `file`, `label`, its number of `windows`, and each class's mean probability
            as `p_<class>`. For a numeric target, `estimate` takes the place of `label`, and `prediction_low`
            and `prediction_high` are a range that holds the person's true value 95 % of the time.
            `unfamiliar` says whether the recording is unlike the training data, and `reason` how.

        Example:
            >>> model.predict(["a.edf", "b.edf"])[["file", "label", "unfamiliar"]]
        """
        with keeping([]):
            cases = cases_of(self, files, covariates or {}, reader or {})
            found = answers.answers(self, *_parts(cases)) if cases else []
            for case, answer in zip(cases, found, strict=True):
                if answer["unfamiliar"]:
                    notice(
                        "Some recordings are unlike the training data, so the answers for them may mean "
                        "nothing. The column `reason` says how they differ",
                        example=case.title,
                        serious=True,
                        code="unfamiliar",
                    )
        return pd.DataFrame([case.names | answer for case, answer in zip(cases, found, strict=True)])

    @checks_types
    def z_scores(
        self,
        files: Inputs,
        covariates: Mapping[str, Any] | None = None,
        reader: Mapping[str, Any] | None = None,
    ) -> pd.DataFrame:
        """Give each feature's deviation from the training controls, for a model with `transform=normative`.

        The arguments are those of `predict`. The result has a row for each recording, with its `file` and a
        column for each feature, in SDs of controls with the same covariates.
        """
        names = self.description.get("transform", ())
        if not any(
            getattr(self._plugins.find("transform", name).cls, "gives_z_scores", False) for name in names
        ):
            raise UserError("This model has no z-scores. Train one with transform=normative.")
        with keeping([]):
            cases = cases_of(self, files, covariates or {}, reader or {})
            scores = answers.z_scores(self, *_parts(cases)) if cases else pd.DataFrame()
        return pd.concat([pd.DataFrame([case.names for case in cases]), scores], axis=1)


def classify_each_row(model: Model, features: pd.DataFrame, covariates: Covariates) -> list[Answer]:
    """An answer for each row of named features, as a recording of its own."""
    values = answers.feature_values(model, features)
    if (empty := np.isnan(values).all(axis=1)).any():
        raise UserError(f"Every feature is undefined in the row {listed(features.index[empty])}.")
    each = [Described(row[None], 1) for row in values]
    return answers.answers(model, each, [covariates] * len(each)) if each else []


def _parts(cases: Sequence[Case]) -> tuple[list[Described], list[Covariates]]:
    return [case.described for case in cases], [case.covariates for case in cases]
