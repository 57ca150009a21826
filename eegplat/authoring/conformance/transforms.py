"""The checks of a transform. It is fitted, saved and loaded as in a run."""

from copy import deepcopy
from typing import Any

import numpy as np

from eegplat.authoring.conformance.examples import SUBJECT_PREFIX
from eegplat.authoring.conformance.learners import Trial
from eegplat.authoring.conformance.verdicts import Checks, Fault, differing, expect
from eegplat.evaluation.fitting import Method, fit_pipeline
from eegplat.evaluation.row_steps import apply_row_steps
from eegplat.evaluation.rows import Rows
from eegplat.kinds.learners import Transform
from eegplat.registry.discovery import Registry, Step


def transform_checks(step: Step[Transform], plugins: Registry) -> Checks:
    trial = _TransformTrial(step, plugins)
    return trial.checks() | {
        "missing values": trial.missing_values,
        "input unchanged": trial.input_unchanged,
        "declared covariates": trial.declared_covariates,
        "no subject ids": trial.no_subject_ids,
    }


class _TransformTrial(Trial):
    gives = "columns"

    def fitted(self, classes: int = 2, by_window: bool = False) -> Any:
        pipeline = self._fit(self.rows(classes))
        expect(
            np.isfinite(self.answers(pipeline, self.unseen)).all(),
            "transform gives NaN or infinite values for rows that have none.",
        )
        return pipeline

    def answers(self, pipeline: Any, rows: Rows) -> np.ndarray:
        own = rows.with_features(rows.features.values.copy(), rows.features.columns)
        return apply_row_steps(pipeline.steps, own)[1].features.values

    def independent_rows(self) -> None:
        """One that says that it adapts to the rows that it is given may do so."""
        if not getattr(self._estimator, "adapted_", False):
            super().independent_rows()

    def missing_values(self) -> None:
        rows = self.rows(2)
        rows.features.values[rows.subject == 0, 0] = rows.features.values[-1, 1] = np.nan
        expect(
            np.isfinite(self.answers(self._fit(rows), self.unseen)).all(),
            "A NaN in the training rows spoils the answers for other rows. Skip it, as np.nanmean does.",
        )

    def input_unchanged(self) -> None:
        given, metadata = self.unseen.features.values, self.unseen.metadata_frame()
        values, frame = given.copy(), metadata.copy()
        self._estimator.transform(values, frame)
        expect(
            np.array_equal(values, given) and frame.equals(metadata),
            "transform changes its input, which the other folds share. Work on a copy.",
        )

    def declared_covariates(self) -> None:
        """`predict` asks a user only for the covariates in `reads`."""
        metadata = self.unseen.metadata_frame()
        kept = dict.fromkeys(["subject", "recording", "cohort", "event", *self.step.plugin.reads])
        try:
            found = self._estimator.transform(self.unseen.features.values.copy(), metadata[list(kept)])
        except KeyError as error:
            raise Fault(f"transform uses the covariate {error}. Add it to the plugin's `reads`.") from None
        expect(
            not differing(self.answers(self.pipeline, self.unseen), np.asarray(found, float)).any(),
            "transform uses a covariate that the plugin's `reads` lacks. Add it there.",
        )

    def no_subject_ids(self) -> None:
        expect(
            not _holds_ids(vars(self._estimator)),
            "The fitted estimator holds the training subjects' ids, which would leave the lab with the "
            "model.",
        )

    @property
    def _estimator(self) -> Any:
        return deepcopy(self.pipeline[0].estimator)

    def _fit(self, rows: Rows) -> Any:
        return fit_pipeline(Method([], self.dummy, transforms=[self.step]), rows, by_window=False)[0]


def _holds_ids(value: Any) -> bool:
    if isinstance(value, dict):
        return _holds_ids([*value, *value.values()])
    if isinstance(value, np.ndarray):
        return value.dtype.kind in "OUS" and _holds_ids(value.tolist())
    if isinstance(value, list | tuple | set | frozenset):
        return any(map(_holds_ids, value))
    return SUBJECT_PREFIX in repr(value)
