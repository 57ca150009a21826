"""The model that a run leaves: all that it takes to go from a raw file to a label."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from eegplat.configuration.settings import steps_from
from eegplat.errors import UserError, listed
from eegplat.evaluation.covariates import Covariates, encoded
from eegplat.evaluation.fitting import probabilities
from eegplat.evaluation.metrics import decided
from eegplat.extraction.chain import Chain, SignalFormat
from eegplat.extraction.windows import Windowing
from eegplat.notices import collecting, keeping, notice, pass_on
from eegplat.parallel import one_thread
from eegplat.recordings.signals import Recording
from eegplat.registry.discovery import Registry
from eegplat.registry.options import validated
from eegplat.stages.new_files import NewFiles

Files = str | Path | Iterable[str | Path]


@dataclass(frozen=True, eq=False)
class Model:
    """`pipeline` is the fitted scikit-learn Pipeline. `description` tells how a file becomes its rows."""

    pipeline: Any
    description: Mapping[str, Any] = field(repr=False)
    _plugins: Registry = field(repr=False)

    @property
    def classes(self) -> list[str]:
        return list(self.description["classes"])

    def predict(
        self, files: Files, covariates: Covariates | None = None, reader: Mapping[str, Any] | None = None
    ) -> pd.DataFrame:
        """One row a file: its label, its number of windows, and each class's mean probability as `p_<class>`.

        `covariates` are needed if the run regressed any out. `reader` replaces options of the data set
        that read the training files, such as `{"sfreq": 256}`.
        """
        levels, given = self.description["covariates"], covariates or {}
        if set(levels) != set(given):
            wanted = " ".join(f"--covariate {name}=..." for name in levels) or "no --covariate"
            raise UserError(f"This model regresses out {listed(levels) or 'nothing'}, so it takes {wanted}")
        _, extra = encoded([given], levels)
        new = NewFiles(self._plugins, self.description, reader or {})
        paths = [Path(file) for file in ([files] if isinstance(files, str | Path) else files)]
        if absent := [path for path in paths if not path.exists()]:
            raise UserError(f"The file {listed(absent)} does not exist.")
        answers = []
        with keeping([]), one_thread():
            for names, values in (found for path in paths for found in self._described(new, path)):
                rows = np.hstack([values, np.repeat(extra, len(values), axis=0)])
                vote = probabilities(self.pipeline, rows, len(self.classes)).mean(axis=0)
                answer = {"label": self.classes[decided(vote[None])[0]], "windows": len(rows)}
                answers.append(
                    names | answer | {f"p_{name}": p for name, p in zip(self.classes, vote, strict=True)}
                )
        if given and len(answers) > 1:
            notice(f"All {len(answers)} recordings got the same {listed(given)}, which suits one person only")
        return pd.DataFrame(answers)

    def _described(self, new: NewFiles, file: Path) -> Iterator[tuple[dict[str, Any], np.ndarray]]:
        """The feature rows of each recording in a file."""
        is_table = self.description["signals"] is None
        try:
            with collecting() as notices:
                table = new.table(file) if is_table else self._features(new.recording(file), file)
                if missing := [name for name in self.description["columns"] if name not in table]:
                    raise UserError(f"It lacks the feature {listed(missing)}, which the model needs.")
        except UserError as error:
            raise UserError(f"{file}: {error}") from error
        pass_on(replace(item, recording=file.name) for item in notices)
        for name, rows in table[self.description["columns"]].groupby(level=0, sort=False):
            values = rows.to_numpy(float)
            if not np.isfinite(values).any():
                raise UserError(f"{file}: every feature is undefined, so there is nothing to classify.")
            names = {"file": str(file)} | ({"recording": name} if is_table else {})
            yield names, np.where(np.isinf(values), np.nan, values)

    def _features(self, recording: Recording, file: Path) -> pd.DataFrame:
        saved, asked = self.description, self.description["asked"]
        common = validated(SignalFormat, saved["signals"], "")
        steps = (
            steps_from(self._plugins, kind, saved[kind], asked) for kind in ("preprocessing", "features")
        )
        chain = Chain(next(steps), validated(Windowing, saved["window"], "window."), next(steps))
        recording = chain.preprocess(common.conform(common.sound_channels(recording)))
        if not len(chain.window.starts(recording)):
            around = f" around {listed(chain.window.events)}" if chain.window.events else ""
            raise UserError(
                f"Its {recording.seconds:g} s of usable signal hold no whole window of "
                f"{chain.window.seconds:g} s{around}."
            )
        blocks = [chain.describe(step, recording) for step in chain.features]
        values = np.hstack([block for _, block in blocks])
        return pd.DataFrame(
            values, [file.name] * len(values), [name for names, _ in blocks for name in names]
        )
