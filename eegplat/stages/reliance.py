"""What the folds' models rely on: the held-out score that they lose without one channel, or one band."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import zip_longest
from typing import Any

import numpy as np
import pandas as pd

from eegplat.configuration.settings import Settings
from eegplat.evaluation.ablation import score_losses
from eegplat.evaluation.crossval import Evaluation
from eegplat.evaluation.fitting import predict_rows
from eegplat.evaluation.rows import Rows
from eegplat.extraction.cache import Cache
from eegplat.extraction.channel_band_swap import (
    BANDS,
    Part,
    Surrogate,
    recording_without_each_part,
    surrogate_of,
    without_each_part,
)
from eegplat.extraction.extract import tasks_of
from eegplat.extraction.extractor import Extractor, Task
from eegplat.extraction.feature_chain import Chain
from eegplat.kinds.features import Features
from eegplat.messages.notices import collecting, notice
from eegplat.recordings.channels import channel_name
from eegplat.recordings.electrodes import Electrodes
from eegplat.recordings.signals import Recording, Windows
from eegplat.stages.products import Pool

DONORS, SURROGATE_WINDOWS = 32, 3


@dataclass(frozen=True, eq=False)
class _Recording:
    """How to read one recording again, and the places of its rows in the run's table."""

    extractor: Extractor
    task: Task
    at: np.ndarray

    def signal(self) -> Recording:
        return self.extractor.preprocessed(self.task)

    def windows(self) -> Iterator[Windows]:
        return self.extractor.chain.window.cut(self.signal())


def measure_reliance(
    settings: Settings, pool: Pool, evaluation: Evaluation, cache: Cache
) -> pd.DataFrame | None:
    """A row for each channel and band, if asked. Nothing is fitted: `evaluation` has its folds' pipelines."""
    if not settings.options.reliance:
        return None
    if pool.first.format is None:
        predicted = _without_columns(evaluation)
    else:
        predicted = _without_signals(
            settings, _recordings(settings, pool, evaluation.rows, cache), evaluation
        )
    if not predicted:
        notice(
            "reliance=true measures nothing here: no column's name holds a 10-05 channel or a band",
            code="no_reliance",
        )
        return None
    losses = score_losses(evaluation, list(predicted.values()), settings.options.seed)
    return pd.concat([pd.DataFrame(list(predicted), columns=["kind", "name"]), pd.DataFrame(losses)], axis=1)


def _recordings(settings: Settings, pool: Pool, rows: Rows, cache: Cache) -> list[_Recording]:
    sources = [
        (Extractor(part.dataset.plugin, part.format, settings.chain, cache), task)
        for part in pool.parts.values()
        if part.format
        for task in tasks_of(part, part.format, settings.chain)
    ]
    places = [np.flatnonzero(rows.recording == index) for index in np.unique(rows.recording)]
    own = [sources[int(rows.recording[at[0]])] for at in places]
    return [_Recording(*source, at) for source, at in zip(own, places, strict=True)]


def _without_signals(
    settings: Settings, recordings: Sequence[_Recording], evaluation: Evaluation
) -> dict[Part, list[np.ndarray]]:
    """For each part, each fold's predictions. Every tested recording is read once, for all of them."""
    rows, folds, workers = evaluation.rows, evaluation.folds, settings.workers
    donors = _donors(recordings, rows, settings.options.seed)
    is_whole = not all(isinstance(step.plugin, Features) for step in settings.chain.features)
    lent = donors if is_whole else workers.map(_surrogate, donors, "Reading surrogate signals")
    by_class: dict[int, list[tuple[int, Any]]] = defaultdict(list)
    for recording, surrogate in zip(donors, lent, strict=True):
        by_class[rows.stratum[recording.at[0]]].append((rows.person[recording.at[0]], surrogate))
    is_tested = np.any([fold.split.test for fold in folds], axis=0)
    tested = [recording for recording in recordings if is_tested[recording.at].any()]
    light = replace(evaluation, rows=rows.with_features(np.empty((len(rows), 0)), ()))
    answer = _answers_for_whole if is_whole else _answers
    work = partial(answer, light, rows.features.columns, list(by_class.values()))
    predicted: dict[Part, list[np.ndarray]] = defaultdict(lambda: [fold.predicted.copy() for fold in folds])
    places = [np.cumsum(fold.split.test) - 1 for fold in folds]
    for recording, answers in zip(tested, workers.map(work, tested, "Measuring reliance"), strict=True):
        for (part, number), found in answers.items():
            at = recording.at[folds[number].split.test[recording.at]]
            predicted[part][number][places[number][at]] = found
    return predicted


def _donors(recordings: Sequence[_Recording], rows: Rows, seed: int) -> list[_Recording]:
    """Recordings drawn at random, from the classes in turn, with one at most of a person in a class."""
    of_class: dict[int, dict[int, _Recording]] = defaultdict(dict)
    for index in np.random.default_rng(seed).permutation(len(recordings)):
        first = recordings[index].at[0]
        of_class[rows.stratum[first]].setdefault(rows.person[first], recordings[index])
    turns = zip_longest(*(own.values() for own in of_class.values()))
    return [recording for turn in turns for recording in turn if recording][: max(DONORS, 2 * len(of_class))]


def _surrogate(recording: _Recording) -> Surrogate:
    with collecting():  # extraction has passed these on
        return surrogate_of(next(recording.windows()), SURROGATE_WINDOWS)


def _answers(
    evaluation: Evaluation,
    columns: Sequence[str],
    by_class: Sequence[Sequence[tuple[int, Surrogate]]],
    recording: _Recording,
) -> dict[tuple[Part, int], np.ndarray]:
    """The predictions of the recording's tested rows, by the part that is gone and the fold's number."""
    person, chain = evaluation.rows.person[recording.at[0]], recording.extractor.chain
    others = [found for own in by_class if (found := [surrogate for who, surrogate in own if who != person])]
    # The classes alternate, so that the surrogates favour none of them.
    surrogates = [own[turn % len(own)] for turn in range(max(map(len, others))) for own in others]
    answers, done = defaultdict(list), 0
    with collecting():
        for batch in recording.windows():
            among = slice(done, done := done + len(batch.data))
            tests = [fold.split.test[recording.at[among]] for fold in evaluation.folds]
            rows = evaluation.rows.take(recording.at[among])
            for part, windows in without_each_part(batch, surrogates, first=recording.at[among.start]):
                changed = rows.with_features(chain.batch_rows(windows, columns), columns)
                for number in np.flatnonzero(np.any(tests, axis=1)).tolist():
                    pipeline = evaluation.folds[number].pipeline
                    answers[part, number].append(predict_rows(pipeline, changed.take(tests[number])))
    return {key: np.concatenate(found) for key, found in answers.items()}


def _answers_for_whole(
    evaluation: Evaluation,
    columns: Sequence[str],
    by_class: Sequence[Sequence[tuple[int, _Recording]]],
    recording: _Recording,
) -> dict[tuple[Part, int], np.ndarray]:
    """The same for features that need all of a recording at once: the mean over one donor of each class."""
    rows, chain = evaluation.rows.take(recording.at), recording.extractor.chain
    others = [found for own in by_class if (found := [donor for who, donor in own if who != rows.person[0]])]
    tests = {
        n: test for n, fold in enumerate(evaluation.folds) if (test := fold.split.test[recording.at]).any()
    }
    answers = defaultdict(list)
    with collecting():
        signal = recording.signal()
        for donors in others:
            donor = donors[rows.recording[0] // len(others) % len(donors)].signal()
            for part, whole, windows in recording_without_each_part(signal, donor, chain.window):
                changed = rows.with_features(_whole_rows(chain, whole, windows, columns, len(rows)), columns)
                if chain.fitted:
                    source = replace(changed.blocks["source"], values={rows.recording[0]: windows})
                    changed = replace(changed, blocks={**changed.blocks, "source": source})
                for number, test in tests.items():
                    answers[part, number].append(
                        predict_rows(evaluation.folds[number].pipeline, changed.take(test))
                    )
    return {key: np.mean(found, axis=0) for key, found in answers.items()}


def _whole_rows(
    chain: Chain, recording: Recording, windows: Windows, columns: Sequence[str], count: int
) -> np.ndarray:
    """The features called `columns`, in `count` rows. A recording's own values stand in every row."""
    named: dict[str, Any] = {}
    for step in chain.computed:
        given = (windows,) if isinstance(step.plugin, Features) else (recording, windows)
        named |= {f"{step.name}/{name}": values for name, values in step.plugin.compute(*given).items()}
    values = np.empty((count, len(columns)))
    for at, name in enumerate(columns):
        values[:, at] = named[name]
    return np.where(np.isinf(values), np.nan, values)


def _without_columns(evaluation: Evaluation) -> dict[Part, list[np.ndarray]]:
    """A ready table has no signal. The columns that name a part go missing, and take the training mean."""
    rows, predicted = evaluation.rows, defaultdict(list)
    named = _columns_by_part(rows.features.columns)
    for fold in evaluation.folds:
        for part, columns in named.items():
            tested = rows.take(fold.split.test)
            tested.features.values[:, columns] = np.nan
            predicted[part].append(predict_rows(fold.pipeline, tested))
    return predicted


def _columns_by_part(columns: Sequence[str]) -> Mapping[Part, list[int]]:
    named, words = defaultdict(list), [re.findall("[a-z0-9]+", column.lower()) for column in columns]
    # Among a cap's own numbers, such as A1 to D32, C3 is no 10-05 site.
    cap = Electrodes(list(dict.fromkeys(channel_name(word) for own in words for word in own)))
    sites = set(filter(None, cap.sites))
    for index, own in enumerate(words):
        for word in own:
            if channel_name(word) in sites:
                named["channel", channel_name(word)].append(index)
            for band in BANDS:
                if band in word:  # as in alpha1 and highbeta
                    named["band", band].append(index)
    return dict(sorted(named.items(), key=lambda item: item[0][0] == "band"))
