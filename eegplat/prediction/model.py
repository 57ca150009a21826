"""The model that a run leaves: all that it takes to go from a raw file to a label."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from eegplat.cohorts.cohort import Entry
from eegplat.cohorts.covariates import Covariates, encoded
from eegplat.configuration.settings import steps_from
from eegplat.errors import UserError, listed
from eegplat.evaluation.fitting import predict_rows
from eegplat.evaluation.row_steps import source_blocks, with_fitted_features
from eegplat.evaluation.rows import Block, unlabelled_rows
from eegplat.evaluation.targets import stored_target
from eegplat.extraction.feature_chain import Chain, SignalFormat
from eegplat.extraction.windows import Windowing
from eegplat.messages.notices import collecting, keeping, notice, pass_on
from eegplat.parallel import one_thread
from eegplat.prediction.new_files import NewFiles, Stored
from eegplat.recordings.signals import Recording
from eegplat.registry.discovery import Registry
from eegplat.registry.options import validated

Files = str | Path | Iterable[str | Path]
#: `label`, `windows` and each `p_<class>`.
Answer = dict[str, Any]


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
        """The labels, in the order of the pipeline's class numbers."""
        return list(self.description["classes"])

    def predict(
        self, files: Files, covariates: Covariates | None = None, reader: Mapping[str, Any] | None = None
    ) -> pd.DataFrame:
        """Classify recordings or, with a model that was trained on a table, tables of features.

        Args:
            files: One path or several. If training had a file for each channel, such files or their folders.
            covariates: Those that the run regressed out, such as `{"age": 34}`. They apply to every file.
            reader: Replaces options of the data set that read the training files, such as `{"sfreq": 256}`.

        Returns:
            One row a recording: `file`, `label`, its number of `windows`, and each class's mean probability
            as `p_<class>`.

        Example:
            >>> model.predict(["a.edf", "b.edf"])[["file", "label"]]
        """
        extra = covariate_row(self, covariates or {})
        new = NewFiles(self._plugins, self.description, reader or {})
        paths = [Path(file) for file in ([files] if isinstance(files, str | Path) else files)]
        if absent := [path for path in paths if not path.exists()]:
            raise UserError(f"The file {listed(absent)} does not exist.")
        with keeping([]):
            answers = [
                answer
                for name, stored in new.recordings(paths)
                for answer in self._classify_file(new, name, stored, extra)
            ]
        if covariates and len(answers) > 1:
            notice(
                f"All {len(answers)} recordings got the same {listed(covariates)}, "
                "which suits one person only",
                code="same_covariates",
            )
        return pd.DataFrame(answers)

    def _classify_file(self, new: NewFiles, file: Path, stored: Stored, extra: np.ndarray) -> list[Answer]:
        """One for each recording in a file, or in the files of its channels."""
        try:
            with collecting() as notices:
                if self.description["signals"] is None:
                    each = new.table(file).groupby(level=0, sort=False)
                    answers = [{"recording": name} | classify_rows(self, rows, extra) for name, rows in each]
                else:
                    answers = [classify_recording(self, new.recording(stored), extra)]
        except UserError as error:
            raise UserError(f"{file}: {error}") from error
        pass_on(replace(item, recording=file.name) for item in notices)
        return [{"file": str(file)} | answer for answer in answers]


def covariate_row(model: Model, given: Covariates) -> np.ndarray:
    """The covariates that the model regresses out, as (1, columns)."""
    levels = model.description["covariates"]
    if set(levels) != set(given):
        wanted = " ".join(f"--covariate {name}=..." for name in levels) or "no --covariate"
        raise UserError(f"This model regresses out {listed(levels) or 'nothing'}, so it takes {wanted}")
    return encoded([given], levels)[1]


def classify_recording(model: Model, recording: Recording, covariates: np.ndarray) -> Answer:
    """The answer for a signal, by the way that the training signals took."""
    saved, asked = model.description, model.description["asked"]
    common = validated(SignalFormat, saved["signals"], "")
    steps = (steps_from(model._plugins, kind, saved[kind], asked) for kind in ("preprocessing", "features"))
    chain = Chain(next(steps), validated(Windowing, saved["window"], "window."), next(steps))
    with one_thread():
        recording = chain.preprocess(common.conform(common.sound_channels(recording)))
        if not len(chain.window.starts(recording)):
            around = f" around {listed(chain.window.events)}" if chain.window.events else ""
            raise UserError(
                f"Its {recording.seconds:g} s of usable signal hold no whole window of "
                f"{chain.window.seconds:g} s{around}."
            )
        names, values = chain.rows(recording)
    if chain.keeps_windows:
        return _vote(model, values, covariates)
    if chain.fitted:
        rows = unlabelled_rows([Entry("", "")], stored_target(saved)).take(np.zeros(len(values), int))
        blocks = source_blocks([chain.for_fitted(recording)], chain.fitted, np.arange(len(values)))
        rows = replace(rows, blocks={"features": Block(values, names), **blocks})
        values, names = (
            (features := with_fitted_features(model.pipeline, rows).features).values,
            list(features.columns),
        )
    return classify_rows(model, pd.DataFrame(values, columns=names), covariates)


def classify_rows(model: Model, features: pd.DataFrame, covariates: np.ndarray) -> Answer:
    """The answer for one recording's feature rows, whose columns are found by name."""
    values = _feature_values(model, features)
    if np.isnan(values).all():
        raise UserError("Its every feature is undefined, so there is nothing to classify.")
    return _vote(model, values, covariates)


def classify_each_row(model: Model, features: pd.DataFrame, covariates: np.ndarray) -> list[Answer]:
    """An answer for each row of named features, as a recording of its own."""
    values = _feature_values(model, features)
    if (empty := np.isnan(values).all(axis=1)).any():
        raise UserError(f"Every feature is undefined in the row {listed(features.index[empty])}.")
    return [_answer(model, row, windows=1) for row in _predictions(model, values, covariates)]


def _feature_values(model: Model, features: pd.DataFrame) -> np.ndarray:
    columns = model.description["columns"]
    if missing := [name for name in columns if name not in features]:
        raise UserError(f"It lacks the feature {listed(missing)}, which the model needs.")
    values = features[columns].to_numpy(float)
    return np.where(np.isinf(values), np.nan, values)


def _predictions(model: Model, values: np.ndarray, covariates: np.ndarray) -> np.ndarray:
    """Predict the rows of one recording, as a fold predicts its test rows."""
    rows = unlabelled_rows([Entry("", "")], stored_target(model.description)).take(np.zeros(len(values), int))
    blocks = {"features": Block(values, model.description["columns"])}
    if covariates.size:
        blocks["covariates"] = Block(covariates, (), "recording", "covariates")
    fitted = sum(name.startswith("features_") for name, _ in model.pipeline.steps)
    with one_thread():
        return predict_rows(model.pipeline[fitted:], replace(rows, blocks=blocks))


def _vote(model: Model, values: np.ndarray, covariates: np.ndarray) -> Answer:
    return _answer(model, _predictions(model, values, covariates).mean(axis=0), len(values))


def _answer(model: Model, vote: np.ndarray, windows: int) -> Answer:
    first, *rest = stored_target(model.description).answer(vote).items()
    return dict([first, ("windows", windows), *rest])
