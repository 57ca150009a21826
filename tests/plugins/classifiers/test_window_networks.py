"""Training on windows: `eegnet`, `shallow_convnet` and `torch`."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import eegplat
from eegplat.tracking.runs import find_run
from eegplat.tracking.store import Store
from eegplat_plugins.classifiers.eegnet import EEGNet
from eegplat_plugins.classifiers.shallow_convnet import ShallowConvNet
from eegplat_plugins.classifiers.torch import Torch
from eegplat_plugins.estimators import training, window_networks
from tests.plugins.waves import noise, sine
from tests.processes import EEGPLAT
from tests.simulated import write_lab

SFREQ, CHANNELS = 32.0, ("F3", "F4", "O1")
LOG_POWER = "tests.plugins.modules.LogPower"
BRIEF = {"min_epochs": 1, "max_epochs": 6, "learning_rate": 0.02}
PLUGINS = {
    "eegnet": EEGNet(**BRIEF),
    "shallow_convnet": ShallowConvNet(filters=8, **BRIEF),
    "torch": Torch(module=LOG_POWER, **BRIEF),
}
LAB = ["dataset=folder", "dataset.path=lab", "protocol.folds=2", "classifier.max_epochs=2"]
SUBJECTS = np.repeat(np.arange(15), 8)
CODES = SUBJECTS % 3


def windows(seed=0):
    """Class k has a rhythm in channel k."""
    data = noise(len(CODES), 3, 64, seed=seed)
    data[np.arange(len(CODES)), CODES] += [3 * sine(6, 2, SFREQ, phase) for phase in 9 * data[:, 0, 0]]
    return (20 * data).astype(np.float32)


def fitted(plugin, data=None, codes=CODES, seed=0, **arguments):
    data = windows() if data is None else data
    return plugin.build(seed).fit(data, codes, groups=SUBJECTS, sfreq=SFREQ, channels=CHANNELS, **arguments)


@pytest.mark.parametrize("name", PLUGINS)
def test_learns_where_a_rhythm_is_whatever_the_gain_and_the_offset(name):
    model, new = fitted(PLUGINS[name]), windows(1)
    assert np.mean(model.predict(new) == CODES) > 0.95
    np.testing.assert_allclose(model.predict_proba(1e-6 * new + 1e-4), model.predict_proba(new), atol=1e-4)
    assert not np.allclose(fitted(PLUGINS[name], seed=1).predict_proba(new), model.predict_proba(new))


def test_scaling_by_the_cohort_keeps_the_amplitude():
    codes = SUBJECTS % 2
    training, new = (noise(len(codes), 3, 64, seed=s) * (1 + codes[:, None, None]) for s in (0, 1))
    models = [
        fitted(Torch(module=LOG_POWER, scale=s, **BRIEF), training, codes) for s in ("cohort", "window")
    ]
    kept, lost = (np.mean(model.predict(new) == codes) for model in models)
    assert kept > 0.95 and lost < 0.7


def test_training_stops_on_whole_subjects_and_keeps_the_best_epoch(monkeypatch):
    parts, split = [], window_networks.early_stopping_parts
    monkeypatch.setattr(window_networks, "early_stopping_parts", lambda *a: parts.extend(split(*a)) or parts)
    data = noise(len(CODES), 3, 64) * np.exp(noise(15, 3, 1))[SUBJECTS]
    model = fitted(Torch(module=LOG_POWER, learning_rate=0.05, min_epochs=3, patience=2), data)
    learnt, held = parts
    assert set(SUBJECTS[learnt.at]).isdisjoint(SUBJECTS[held.at]) and len(set(SUBJECTS[held.at])) == 3
    curve = model.validation_loss_curve_
    assert len(model.loss_curve_) == len(curve) == 3 + np.argmin(curve[2:]) + 2 < 30
    own = model.predict_proba(data[held.at])[np.arange(len(held.at)), CODES[held.at]]
    assert -np.log(own).mean() == pytest.approx(min(curve[2:]), rel=1e-4)


def test_weights_count():
    data, plugin = noise(len(CODES), 3, 64), Torch(module=LOG_POWER, validation=0, **BRIEF)
    model = fitted(plugin, data, sample_weight=np.where(CODES == 2, 10.0, 1.0))
    assert model.predict_proba(data)[:, 2].mean() > 0.7


def test_windows_are_read_a_part_at_a_time_and_left_as_they_are(monkeypatch):
    class Watched(np.ndarray):
        def __getitem__(self, index):
            sizes.append(len(index))
            return np.asarray(self)[index]

    sizes, data = [], windows()
    whole = fitted(PLUGINS["torch"], data)
    monkeypatch.setattr(window_networks, "READ_VALUES", 1)
    assert fitted(PLUGINS["torch"], data.view(Watched)).loss_curve_ == whole.loss_curve_
    assert max(sizes) == 32 and np.array_equal(data, windows())


def test_a_long_fit_shows_progress(monkeypatch, capsys):
    fitted(PLUGINS["torch"])
    assert not capsys.readouterr().err
    monkeypatch.setattr(training, "QUIET_SECONDS", 0)
    fitted(PLUGINS["torch"])
    assert "100% of epoch 2 of at most 6, loss " in capsys.readouterr().err


def test_a_module_gets_the_arguments_that_it_names():
    module = fitted(Torch(module=LOG_POWER, params={"gain": 2.0}, max_epochs=1)).trained_module()
    *shape, channels = module.given
    assert shape == [3, 3, 64, SFREQ] and module.gain == 2
    assert [channel["ch_name"] for channel in channels] == list(CHANNELS)
    assert channels[0]["loc"][0] < 0 < channels[1]["loc"][0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"module": "absent.Net"}, "cannot be imported"),
        ({"module": "json.loads"}, "not a class that inherits from torch.nn.Module"),
        ({"module": "torch.nn.Linear"}, "must take n_chans, n_outputs, n_times"),
        ({"module": "tests.plugins.modules.NoLogits"}, r"gave the shape \(2,\)"),
        ({"params": {"gian": 1}}, "'gian'.* It takes: .*gain"),
        ({"params": {"n_times": 9}}, "which the data set"),
        ({"params": {"gain": "high"}}, "fails on windows of 3 channels x 64 samples"),
        ({"device": "abacus"}, "classifier.device=abacus cannot be used"),
        ({"min_epochs": 5, "max_epochs": 4}, "min_epochs=5 is above"),
    ],
)
def test_a_mistake_is_named(options, message):
    with pytest.raises(eegplat.UserError, match=message):
        fitted(Torch(**{"module": LOG_POWER, **options}))


def test_a_stored_model_imports_its_module_only_when_vouched_for(cli, tmp_path, monkeypatch):
    code = "from tests.plugins.modules import LogPower\nclass Net(LogPower): ...\n"
    Path("lab_nets").mkdir()
    Path("lab_nets/__init__.py").write_text("from lab_nets.inner import Net\n")
    Path("lab_nets/inner.py").write_text(code)
    monkeypatch.syspath_prepend(tmp_path)
    file, *_ = write_lab(tmp_path / "lab")
    result = eegplat.run(LAB, "classifier=torch", "classifier.module=lab_nets.Net")
    del sys.modules["lab_nets"], sys.modules["lab_nets.inner"]

    for command in (f"predict latest {file}", "rerun latest"):
        status, _, err = cli(command)
        assert status == 2 and "lab_nets" in err and "lab_nets" not in sys.modules
    for path in ("lab_nets.inner.Net", "lab_nets.Net"):
        assert eegplat.predict("latest", file, trust=[path]).equals(result.model.predict(file))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["eegnet", "shallow_convnet"])
def test_a_new_process_predicts_a_raw_file_as_the_model_in_memory(name, store, tmp_path):
    write_lab(tmp_path / "lab")
    [file] = write_lab(tmp_path / "new", 1, first=11, sfreq=256)
    result = eegplat.run(LAB, experiment="eegnet", classifier=name)
    assert {"loss/training", "loss/validation"} <= find_run(Store(), result.run_id).metrics.keys()
    done = subprocess.run(
        [*EEGPLAT, "predict", "latest", file, "--format=json"], capture_output=True, check=True
    )
    [answer] = json.loads(done.stdout)
    assert answer["p_patient"] == pytest.approx(result.model.predict(file)["p_patient"][0], abs=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["eegnet", "shallow_convnet"])
def test_without_an_effect_only_a_split_by_window_scores(name, store):
    """A network needs some minutes of a person to recognise her. With one, it learns only the noise."""
    cohort = ["dataset.effect=0", "dataset.subjects=20", "dataset.seconds=300"]
    options = ["experiment=eegnet", f"classifier={name}", *cohort]
    by_subject, by_window = eegplat.run(options), eegplat.run(options, protocol="window_kfold")
    assert by_subject.metrics["subject/balanced_accuracy_low"] < 0.5 and by_subject.score < 0.65
    assert by_window.leaky and by_window.metrics["window/balanced_accuracy"] > 0.8
