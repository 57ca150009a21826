import subprocess
import sys

import numpy as np
import pytest
from scipy.special import softmax
from sklearn.metrics import log_loss

import eegplat
from eegplat.messages.notices import collecting
from eegplat_plugins.classifiers.cfnn import CFNN
from eegplat_plugins.classifiers.grnn import GRNN
from eegplat_plugins.classifiers.mlp import MLP
from eegplat_plugins.classifiers.rnn import RNN
from eegplat_plugins.estimators.holdout import held_out, part_weights
from tests.plugins.learning import fitted, subjects_table, xor_table

trained = pytest.mark.parametrize("kind", [MLP, CFNN, RNN])
with_torch = pytest.mark.parametrize("kind", [MLP, CFNN, RNN, GRNN])


@trained
def test_keeps_the_epoch_of_least_loss_on_held_out_subjects(kind):
    table = subjects_table(effect=1, fingerprint=1)
    model = fitted(kind(patience=4), table)
    held = held_out(table.codes, table.subjects, 0.2, np.random.default_rng(0))
    loss = log_loss(
        table.codes[held],
        model.predict_proba(table.rows[held]),
        sample_weight=part_weights(table.weights, table.codes, held),
    )
    curve = model.validation_loss_curve_
    assert loss == pytest.approx(min(curve), abs=1e-5)
    assert len(model.loss_curve_) == len(curve) <= np.argmin(curve) + 1 + 4
    assert model.loss_curve_[-1] < model.loss_curve_[0]
    assert all(type(array) is np.ndarray for array in model.weights_)


def test_fingerprints_fool_early_stopping_only_when_it_splits_by_row():
    table = subjects_table(columns=20, fingerprint=3)
    by_subject, by_row = (fitted(MLP(max_epochs=20), table, groups=g) for g in (table.subjects, None))
    assert min(by_row.validation_loss_curve_) < 0.1
    assert min(by_subject.validation_loss_curve_) > 0.4


def test_without_validation_every_epoch_runs():
    model = fitted(MLP(validation=0, max_epochs=7, patience=1), subjects_table())
    assert (len(model.loss_curve_), model.validation_loss_curve_) == (7, [])


def test_says_when_no_subject_can_be_held_out():
    with collecting() as notices:
        fitted(MLP(max_epochs=2), subjects_table((1, 1)))
    assert "early stopping" in notices[0].text


@pytest.mark.slow
def test_the_update_is_torchs_adam():
    import torch

    from eegplat_plugins.estimators.training import _adam

    ours, theirs = torch.ones(5), torch.ones(5, requires_grad=True)
    step, optimiser = _adam(ours, 0.05), torch.optim.Adam([theirs], lr=0.05)
    for gradient in torch.tensor(np.random.default_rng(0).normal(size=(20, 5)), dtype=torch.float32):
        step(gradient)
        theirs.grad = gradient
        optimiser.step()
    np.testing.assert_allclose(ours, theirs.detach(), atol=1e-5)


@pytest.mark.parametrize(("kind", "skips"), [(CFNN, True), (MLP, False)])
def test_only_the_cascade_reaches_the_output_past_dead_layers(kind, skips):
    table = subjects_table(effect=3)
    model = fitted(kind(hidden=(4, 3), max_epochs=10), table)
    for array in model.weights_[:-2]:
        array[:] = 0
    assert (np.ptp(model.predict_proba(table.rows)[:, 0]) > 0.5) == skips


def test_every_cascade_layer_reads_the_input_and_all_earlier_layers():
    table = subjects_table(effect=3)
    model = fitted(CFNN(hidden=(4, 3), max_epochs=3), table)
    w1, b1, w2, b2, w3, b3 = model.weights_
    x = table.rows
    first = np.tanh(x @ w1 + b1)
    second = np.tanh(x @ w2[:6] + first @ w2[6:] + b2)
    logits = x @ w3[:6] + first @ w3[6:10] + second @ w3[10:] + b3
    np.testing.assert_allclose(model.predict_proba(x), softmax(logits, axis=1))


def test_rnn_has_the_states_of_torchs_elman_network():
    import torch

    table = subjects_table(effect=2)
    model = fitted(RNN(hidden=(5, 4), step_size=2, max_epochs=3), table)
    reference = torch.nn.RNN(2, 5, batch_first=True), torch.nn.RNN(5, 4, batch_first=True)
    states = torch.tensor(table.rows.reshape(-1, 3, 2), dtype=torch.float32)
    for number, layer in enumerate(reference):
        entry, recurrent, bias = (torch.tensor(a) for a in model.weights_[3 * number : 3 * number + 3])
        layer.load_state_dict(
            {"weight_ih_l0": entry.T, "weight_hh_l0": recurrent.T, "bias_ih_l0": bias, "bias_hh_l0": 0 * bias}
        )
        states = layer(states)[0].detach()
    logits = states.flatten(1).numpy() @ model.weights_[-2] / np.sqrt(3) + model.weights_[-1]
    np.testing.assert_allclose(model.predict_proba(table.rows), softmax(logits, axis=1), atol=1e-5)


def test_rnn_needs_its_recurrence_for_xor_across_steps():
    test = xor_table(seed=1)
    model = fitted(RNN(step_size=1, max_epochs=40), xor_table())
    assert model.score(test.rows, test.codes) > 0.95
    model.weights_[1][:] = 0
    assert model.score(test.rows, test.codes) < 0.8  # a sum over the steps gets three corners at best


@pytest.mark.parametrize(
    ("places", "step_size", "steps"),
    [
        ("F3 F3 F4 F4 F3", None, [[0, 1, 4], [2, 3, -1]]),
        ("F3 F3 F3 F3 F3", None, [[0], [1], [2], [3], [4]]),
        ("F3 F3 F4 F4 F3", 2, [[0, 1], [2, 3], [4, -1]]),
    ],
)
def test_rnn_steps(places, step_size, steps):
    names = [f"a/{place}/m{i}" for i, place in enumerate(places.split())]
    model = fitted(RNN(step_size=step_size, max_epochs=1), subjects_table(columns=5), feature_names=names)
    assert model.steps_.tolist() == steps


@pytest.mark.parametrize("spread", [0.7, None])
def test_grnn_is_the_gaussian_weighted_mean_of_the_classes(spread):
    table, rows = subjects_table((5, 3, 2), effect=1), subjects_table(seed=1).rows
    variance = np.trace(np.cov(table.rows.T, aweights=table.weights, ddof=0))
    squared = ((rows[:, None] - table.rows) ** 2).sum(axis=2)
    pull = table.weights * np.exp(-squared / (2 * spread**2 if spread else variance))
    expected = pull @ np.eye(3)[table.codes] / pull.sum(axis=1, keepdims=True)
    np.testing.assert_allclose(fitted(GRNN(spread=spread), table).predict_proba(rows), expected)


@with_torch
def test_without_torch_the_error_names_the_extra(kind, monkeypatch):
    monkeypatch.setitem(sys.modules, "torch", None)
    with pytest.raises(
        eegplat.UserError, match=rf"classifier={kind.__name__.lower()} needs torch.*\[torch\]"
    ):
        kind().build(0)


@with_torch
@pytest.mark.parametrize("device", ["gpu", "cuda:99"])
def test_an_unusable_device_is_refused_before_fitting(kind, device):
    with pytest.raises(eegplat.UserError, match=f"classifier.device={device} cannot be used"):
        kind(device=device).build(0)


def test_a_layer_needs_a_unit():
    with pytest.raises(eegplat.UserError, match=r"classifier\.hidden"):
        MLP(hidden=(8, 0))


@pytest.mark.slow
def test_predicting_does_not_import_torch():
    script = """
import sys
import numpy as np
from eegplat_plugins.estimators.networks import MLPClassifier
model = MLPClassifier()
model.classes_, model.weights_ = np.arange(2), [np.eye(2), np.zeros(2)] * 2
print(model.predict([[0.0, 1.0]]), "torch" in sys.modules)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert done.stdout.strip() == "[1] False"
