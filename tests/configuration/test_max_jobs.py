"""A sweep is counted before it is planned."""

import shlex
from pathlib import Path

import pytest

from eegplat.configuration.composition import Composer
from tests.simulated import SMALL


@pytest.mark.parametrize(
    "axes",
    [
        "seed=range(7) classifier=svm,knn",
        "classifier.C=range(0.1,0.4,0.1)",
        "classifier.C=range(1,2,0.3) seed=shuffle(range(9,0,-4))",
        "experiment=glob(baseline*) features=spectrum,[spectrum,hjorth]",
    ],
)
def test_the_count_is_that_of_the_jobs(axes):
    composer = Composer(axes.split(), multirun=True)
    assert sum(space.size for space in composer.spaces) == len(composer.jobs())


@pytest.mark.parametrize(
    ("words", "jobs"),
    [
        ("-m seed=range(1000000)", "1,000,000"),
        ("-m seed=range(1000000000000) --cfg job", "1,000,000,000,000"),
        ("-m seed=range(1000) dataset.seed=range(1000) classifier=svm,knn", "2,000,000"),
        ("-m seed=range(10000) preprocessing=channels preprocessing.channels.keep=each_channel", "190,000"),
        ("--recipes . experiment=huge", "1,000,000,000"),
    ],
)
def test_too_many_jobs_are_refused_without_composing_them(cli, monkeypatch, words, jobs):
    composed, job = [], Composer.job
    monkeypatch.setattr(Composer, "job", lambda *arguments: composed.append(1) or job(*arguments))
    Path("huge.yaml").write_text("hydra: {sweeper: {params: {seed: range(1000000000)}}}")
    status, _, error = cli(f"run {SMALL} {words}")
    assert status == 2 and f"has {jobs} jobs, and max_jobs allows 100,000" in error and len(composed) < 3


def test_a_low_limit_holds_and_the_offered_command_runs(cli):
    Path("few.yaml").write_text("max_jobs: 1")
    status, _, error = cli(f"run -m {SMALL} --recipes . experiment=few classifier=lda,knn")
    assert status == 2 and "has 2 jobs, and max_jobs allows 1" in error
    assert "2 finished" in cli("", *shlex.split(error.splitlines()[-1])[1:]).out
    assert "one whole number" in cli("run -m seed=1,2 max_jobs=many").err
