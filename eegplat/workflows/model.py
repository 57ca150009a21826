"""The model that a run leaves: all that it takes to go from a raw file to a label."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import asdict, dataclass, field, replace
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from eegplat.configuration.settings import Settings, steps_from
from eegplat.errors import UserError, listed
from eegplat.evaluation.covariates import Covariates, encoded, levels_of
from eegplat.evaluation.fitting import Learnt, probabilities
from eegplat.evaluation.metrics import decided
from eegplat.evaluation.rows import Rows
from eegplat.evaluation.tuning import fit_tuned
from eegplat.extraction.chain import Chain, SignalFormat
from eegplat.extraction.windows import Windowing
from eegplat.notices import collecting, keeping, notice, pass_on
from eegplat.parallel import one_thread
from eegplat.recordings.signals import Recording
from eegplat.registry.discovery import Registry, registry
from eegplat.registry.options import validated
from eegplat.tracking.models import load_pipeline, model_description
from eegplat.tracking.runs import find_run
from eegplat.tracking.store import Store
from eegplat.workflows.data import Data
from eegplat.workflows.new_files import NewFiles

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


def final_model(settings: Settings, data: Data, rows: Rows) -> tuple[Model, Learnt]:
    """Fitted on every subject; with a test data set, on the training cohort alone."""
    training = rows.take(rows.site == 0) if settings.test_dataset else rows
    pipeline, learnt = fit_tuned(settings.method, training, settings.protocol.by_window)
    common = data.parts[0].format
    description = {
        key: settings.config[key] for key in ("dataset", "preprocessing", "window", "features")
    } | {
        "asked": settings.asked,
        "formats": sorted({entry.files[0].suffix.lower() for entry in data.cohort.entries if entry.files}),
        "signals": common and asdict(common),
        "columns": rows.features.columns,
        "covariates": levels_of(data.cohort.entries, settings.options.regress),
        "classes": rows.classes,
        "simulated": data.cohort.simulated,
        "versions": {f"{s.origin.kind}.{s.name}": s.origin.version for s in settings.steps},
    }
    return Model(pipeline, description, registry(settings.options.plugins)), learnt


def load_model(
    run: str,
    *,
    store: str | Path | None = None,
    plugins: Iterable[str | Path] = (),
    trust: Collection[str] = (),
) -> Model:
    """The model of a run, given by its id, the start of its id, its name, or `latest`.

    `plugins` are the local plugin files that the run used: a model never makes eegplat run a file by itself.
    `trust` vouches for types in the model that no plugin declares.
    """
    stored, known = find_run(Store(store), run), registry(plugins)
    description = model_description(stored)
    for key, version in description["versions"].items():
        kind, name = key.split(".")
        if name not in known.of_kind(kind):
            raise UserError(
                f"The model needs the {kind} plugin '{name}', from {stored.tags.get(f'plugin.{key}')}. "
                "Install its package, or name its file with --plugin. " + " ".join(known.failures)
            )
        if (origin := known.find(kind, name)).version != version:
            notice(f"The model was made with {origin.package} {version}, and this is {origin.version}")
    then, now = stored.tags["version.scikit-learn"], metadata.version("scikit-learn")
    if then != now:
        notice(
            f"The model was made with scikit-learn {then}, and this is {now}, which may answer differently. "
            "`eegplat rerun` fits it anew"
        )
    if description["simulated"]:
        notice("The model was trained on simulated data, so its answers say nothing about real people")
    if stored.leaky:
        notice("The model's run was leaky, so its scores overstate how well it does on new people")
    return Model(load_pipeline(stored.read("model/model.skops"), known, trust), description, known)


def predict(
    run: str,
    files: Files,
    *,
    store: str | Path | None = None,
    plugins: Iterable[str | Path] = (),
    trust: Collection[str] = (),
    covariates: Covariates | None = None,
    reader: Mapping[str, Any] | None = None,
) -> pd.DataFrame:
    """Classify recordings with a run's model: `load_model`, then `Model.predict`."""
    return load_model(run, store=store, plugins=plugins, trust=trust).predict(files, covariates, reader)
