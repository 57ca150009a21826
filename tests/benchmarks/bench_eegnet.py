"""An epoch of `eegnet` and of `shallow_convnet` against braindecode's modules, on the ADHD cohort.

braindecode is no dependency. Without it, the peer is the same network with its layers applied one by one.
"""

from functools import partial

import numpy as np
import torch

from eegplat_plugins.classifiers.eegnet import EEGNet
from eegplat_plugins.classifiers.shallow_convnet import ShallowConvNet
from eegplat_plugins.datasets.adhd_children import AdhdChildren
from eegplat_plugins.preprocessing.fir import Fir
from tests.benchmarks.timing import Ratio, side_by_side
from tests.plugins.modules import plain_eegnet, plain_shallow_convnet

SFREQ, SAMPLES, BATCH = 128, 512, 32
#: Our plugin, its plain twin, and braindecode's module with the lengths that ours has at 128 Hz.
NETWORKS = {
    "eegnet": (EEGNet, plain_eegnet, "EEGNet", {}),
    "shallow_convnet": (
        ShallowConvNet,
        plain_shallow_convnet,
        "ShallowFBCSPNet",
        {"filter_time_length": 13, "pool_time_length": 38, "pool_time_stride": 8},
    ),
}


def scaled_windows(real_data):
    """480 windows of 30 children."""
    dataset = AdhdChildren(real_data / "adhd-children")
    entries = [entry for entry in dataset.cohort().entries if dataset.load(entry).seconds >= 64][::4][:30]
    signals = [Fir().apply(dataset.load(entry)).data[:, : 16 * SAMPLES] for entry in entries]
    windows = np.concatenate([np.split(signal, 16, axis=1) for signal in signals]).astype(np.float32)
    codes = np.repeat([int(entry.label == "adhd") for entry in entries], 16)
    return windows / windows.std(axis=(1, 2), keepdims=True), codes


def peer_of(name, model):
    """The peer's title, its module with the model's weights, and how to call it."""
    _, plain, their_name, lengths = NETWORKS[name]
    ours = model.trained_module()
    try:
        import braindecode.models
    except (ImportError, OSError):
        return "its layers one by one", ours, partial(plain, ours)
    theirs = getattr(braindecode.models, their_name)(n_chans=19, n_outputs=2, n_times=SAMPLES, **lengths)
    theirs.load_state_dict(ours.state_dict())
    return f"braindecode {braindecode.__version__}'s {their_name}", theirs.eval(), theirs


def epoch(module, forward, windows, codes):
    optimiser = torch.optim.Adam(module.train().parameters())
    for batch in torch.randperm(len(codes)).split(BATCH):
        optimiser.zero_grad()
        torch.nn.functional.cross_entropy(forward(windows[batch]), codes[batch]).backward()
        optimiser.step()


def measure(real_data):
    """Ours is a whole fit, which also builds the module and scales each batch. The peer's is a bare loop."""
    torch.set_num_threads(1)
    windows, codes = scaled_windows(real_data)
    tensors = torch.tensor(windows), torch.tensor(codes)
    for name, (plugin, *_) in NETWORKS.items():
        model = plugin(max_epochs=1, validation=0, batch_size=BATCH).build(0)
        ours = partial(model.fit, windows, codes, sfreq=SFREQ)
        title, module, forward = peer_of(name, ours())
        with torch.no_grad():
            some = tensors[0][::8]
            torch.testing.assert_close(model.trained_module()(some), forward(some), rtol=0, atol=1e-4)
        seconds = side_by_side(ours, partial(epoch, module, forward, *tensors), rounds=2)
        yield Ratio(f"An epoch of `{name}`, {len(codes)} windows of 19 x {SAMPLES}", title, *seconds)
