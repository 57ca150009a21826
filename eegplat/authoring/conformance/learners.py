"""The checks of a selector, a classifier or a regressor. Each is fitted, saved and loaded as in a run."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, ClassVar

import numpy as np

from eegplat.authoring.conformance.examples import feature_rows, window_rows, with_numeric_target
from eegplat.authoring.conformance.verdicts import Checks, differing, expect
from eegplat.errors import listed
from eegplat.evaluation.fitting import Method, fit_pipeline
from eegplat.evaluation.rows import Rows
from eegplat.evaluation.targets import Classes, Continuous
from eegplat.kinds.learners import Classifier, Learner, Regressor
from eegplat.recordings.mapped_windows import MappedWindows
from eegplat.registry.discovery import Registered, Registry, Step
from eegplat.registry.import_paths import import_paths, type_names
from eegplat.registry.options import plain, validated, values_of


def learner_checks(step: Step[Learner], plugins: Registry) -> Checks:
    kind: dict[str, type[Trial]] = {
        "selector": _SelectorTrial,
        "classifier": _ClassifierTrial,
        "regressor": _RegressorTrial,
    }
    trial = kind[step.origin.kind](step, plugins)
    checks = trial.checks() | {"split by window": lambda: trial.fitted(by_window=True)}
    if not trial.numeric:
        checks["several classes"] = lambda: trial.fitted(classes=3)
    return checks


@dataclass(frozen=True)
class Trial(ABC):
    """A plugin that learns, tried on simulated rows. With `on_numbers`, their outcome is a numeric target."""

    step: Step[Any]
    plugins: Registry
    on_numbers: bool = False

    #: The name of the first check, that the plugin gives what its kind must give.
    gives: ClassVar[str]

    @abstractmethod
    def fitted(self, classes: int = 2, by_window: bool = False) -> Any:
        """A newly fitted pipeline, whose answers on new rows have been checked."""

    @abstractmethod
    def answers(self, pipeline: Any, rows: Rows) -> np.ndarray:
        """What the plugin's own estimator makes of the rows, as (rows, columns)."""

    def checks(self) -> dict[str, Callable[[], object]]:
        """Those that every kind shares."""
        checks: dict[str, Callable[[], object]] = {
            self.gives: lambda: self.pipeline,
            "repeatable": self.repeatable,
            "independent rows": self.independent_rows,
            "grid": self.grid,
            "save and load": self.save_and_load,
        }
        if not self.numeric and Continuous.kind in self.targets:
            checks["numeric target"] = replace(self, on_numbers=True).fitted
        return checks

    @property
    def targets(self) -> Sequence[str]:
        return getattr(self.step.plugin, "supported_targets", [Classes.kind])

    @property
    def numeric(self) -> bool:
        return self.on_numbers or Classes.kind not in self.targets

    def rows(self, classes: int, seed: int = 0) -> Rows:
        plugin = self.step.plugin
        if getattr(plugin, "learns_from_windows", False):
            rows = window_rows(classes, seed)
        else:
            rows = feature_rows(classes, seed, getattr(plugin, "reads", ()))
        return with_numeric_target(rows) if self.numeric else rows

    @cached_property
    def pipeline(self) -> Any:
        return self.fitted()

    @cached_property
    def unseen(self) -> Rows:
        return self.rows(2, seed=1)

    @property
    def dummy(self) -> Step[Learner]:
        """Ends the pipeline of a selector or a transform, and takes whatever that gives."""
        kind, cls = ("regressor", _Mean) if self.numeric else ("classifier", _Chance)
        return Step(Registered(kind, "dummy", cls, "eegplat", ""), cls(), code="")

    def repeatable(self) -> None:
        expect(
            self._agrees(self.fitted()), "Two fits with one seed differ. Pass `seed` to all that is random."
        )

    def independent_rows(self) -> None:
        together = self.answers(self.pipeline, self.unseen)
        every = np.arange(len(self.unseen))
        backwards = self.answers(self.pipeline, self.unseen.take(every[::-1]))[::-1]
        mixed = np.vstack([self.answers(self.pipeline, self.unseen.take(every[:1])), together[1:]])
        expect(
            not (differing(together, backwards) | differing(together, mixed)).any(),
            "The answer for a row depends on the rows that come with it. Learn only in fit.",
        )

    def grid(self) -> None:
        origin, plugin = self.step.origin, self.step.plugin
        for option, values in plugin.grid.items():
            for value in plain(values):
                validated(origin.cls, values_of(plugin) | {option: value}, origin.prefix)

    def save_and_load(self) -> None:
        from eegplat.tracking.serialisation import load_pipeline, save_model

        with TemporaryDirectory() as scratch:
            folder = Path(scratch, "model")
            undeclared = save_model(folder, self.pipeline, {}, self.plugins)
            vouched = type_names(import_paths(self.step.plugin))
            undeclared = [name for name in undeclared if name not in vouched]
            expect(
                not undeclared, f"`predict` would refuse {listed(undeclared, 20)}. Add it to trusted_types."
            )
            loaded = load_pipeline((folder / "model.skops").read_bytes(), self.plugins, vouched)
        expect(self._agrees(loaded), "The loaded model answers differently. Keep its state in attributes.")

    def _agrees(self, other: Any) -> bool:
        return not differing(self.answers(self.pipeline, self.unseen), self.answers(other, self.unseen)).any()


class _LastStepTrial(Trial):
    """The trial of the learner at the end of a pipeline, which takes features or windows of signal."""

    def _fit(self, rows: Rows, by_window: bool) -> Any:
        """Windows come from disk, since a plugin that `reads_in_batches` gets no array in a run."""
        with TemporaryDirectory() as scratch:
            if signal := rows.signal:
                signal.values.tofile(file := Path(scratch, "windows"))
                places = np.arange(len(signal.values))
                mapped = MappedWindows([file], np.zeros_like(places), places, signal.values.shape[1:])
                rows = replace(rows, blocks={"signal": replace(signal, values=mapped)})
            return fit_pipeline(Method([], self.step), rows, by_window)[0]

    def _input(self, pipeline: Any, rows: Rows) -> np.ndarray:
        values = rows.features.values
        return values.copy() if rows.signal else pipeline[:-1].transform(values)


class _ClassifierTrial(_LastStepTrial):
    gives = "probabilities"

    def fitted(self, classes: int = 2, by_window: bool = False) -> Any:
        pipeline = self._fit(self.rows(classes), by_window)
        known = getattr(pipeline[-1], "classes_", ())
        expect(list(known) == list(range(classes)), "After fit, classes_ must list the classes in order.")
        test = self.rows(classes, seed=1)
        found, shape = self.answers(pipeline, test), (len(test), classes)
        expect(found.shape == shape, f"predict_proba must give the shape {shape}: got {found.shape}.")
        expect(np.all((found >= 0) & (found <= 1 + 1e-6)), "predict_proba must give numbers from 0 to 1.")
        expect(np.allclose(found.sum(axis=1), 1, atol=1e-5), "Each row of predict_proba must sum to 1.")
        expect(
            found[np.arange(len(found)), test.outcome].mean() > 0.8 / classes,
            "It is far below chance on classes that lie well apart. Order its columns like classes_.",
        )
        return pipeline

    def answers(self, pipeline: Any, rows: Rows) -> np.ndarray:
        from eegplat.evaluation.estimators import PriorCorrected

        # The correction would scale any scores to a sum of 1.
        own = pipeline[-1].estimator if isinstance(pipeline[-1], PriorCorrected) else pipeline[-1]
        return np.asarray(own.predict_proba(self._input(pipeline, rows)), float)


class _RegressorTrial(_LastStepTrial):
    gives = "estimates"
    targets = (Continuous.kind,)

    def fitted(self, classes: int = 2, by_window: bool = False) -> Any:
        pipeline, test = self._fit(self.rows(classes), by_window), self.unseen
        found, shape = np.asarray(pipeline[-1].predict(self._input(pipeline, test)), float), (len(test),)
        expect(
            found.shape in (shape, (*shape, 1)), f"predict must give the shape {shape}: got {found.shape}."
        )
        expect(np.isfinite(found).all(), "predict gives NaN or infinite values.")
        expect(
            np.mean((found.ravel() - test.outcome) ** 2) < 3 * test.outcome.var(),
            "It is far worse than the training mean on a target that is easy to learn. If fit scales the "
            "target, predict must scale it back.",
        )
        return pipeline

    def answers(self, pipeline: Any, rows: Rows) -> np.ndarray:
        return np.asarray(pipeline[-1].predict(self._input(pipeline, rows)), float).reshape(-1, 1)


class _SelectorTrial(Trial):
    gives = "columns"

    def fitted(self, classes: int = 2, by_window: bool = False) -> Any:
        rows, test = self.rows(classes), self.rows(classes, seed=1)
        pipeline, choices = fit_pipeline(Method([self.step], self.dummy), rows, by_window)
        names = choices.selected
        found, shape = self.answers(pipeline, test), (len(test), len(names))
        expect(names, "It keeps no column. Keep the best one if none is good enough.")
        expect(found.shape == shape, f"get_feature_names_out implies the shape {shape}: got {found.shape}.")
        expect(len(set(names)) == len(names), "get_feature_names_out repeats a name.")
        expect(np.isfinite(found).all(), "transform gives NaN or infinite values.")
        given = dict(zip(rows.features.columns, pipeline[:-2].transform(test.features.values).T, strict=True))
        for name, column in zip(names, found.T, strict=True):
            source = next((key for key, values in given.items() if np.array_equal(column, values)), name)
            expect(
                name == source or name not in given, f"The column {source} comes out under the name {name}."
            )
        ranks = getattr(pipeline[-2], "ranking_", None)
        expect(
            ranks is None or (len(ranks) == len(given) and min(ranks) == 1),
            "ranking_ must hold the rank of each input column, from 1.",
        )
        return pipeline

    def answers(self, pipeline: Any, rows: Rows) -> np.ndarray:
        return np.asarray(pipeline[:-1].transform(rows.features.values), float)


class _Chance(Classifier):
    def build(self, seed: int) -> Any:
        from sklearn.dummy import DummyClassifier

        return DummyClassifier()


class _Mean(Regressor):
    def build(self, seed: int) -> Any:
        from sklearn.dummy import DummyRegressor

        return DummyRegressor()
