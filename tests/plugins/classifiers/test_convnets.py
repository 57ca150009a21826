"""The two architectures, against their layers applied one by one."""

from copy import deepcopy

import pytest
import torch

import eegplat
from eegplat_plugins.estimators.convnets import EEGNet, ShallowConvNet
from tests.plugins.modules import plain_eegnet, plain_shallow_convnet

PLAIN = {EEGNet: plain_eegnet, ShallowConvNet: plain_shallow_convnet}


@pytest.mark.parametrize("kind", PLAIN)
@pytest.mark.parametrize(("sfreq", "samples"), [(128, 256), (250, 301), (100, 51), (4, 17)])
def test_outputs_gradients_and_batch_statistics_are_those_of_the_plain_layers(kind, sfreq, samples):
    torch.manual_seed(0)
    fast = kind(3, 4, samples, sfreq, dropout=0).double()
    with torch.no_grad():
        for weight in fast.parameters():
            weight += 0.3 * torch.randn_like(weight)
    plain, windows = deepcopy(fast), 0.5 + torch.randn(5, 3, samples).double().cumsum(dim=2)
    for learning in (True, False):
        outputs = fast.train(learning)(windows), PLAIN[kind](plain.train(learning), windows)
        torch.testing.assert_close(*outputs)
        gradients = (
            torch.autograd.grad(output.square().sum(), net.parameters())
            for output, net in zip(outputs, (fast, plain), strict=True)
        )
        torch.testing.assert_close(*gradients)
        torch.testing.assert_close(fast.state_dict(), plain.state_dict())


def test_lengths_are_the_papers_at_their_rates_and_follow_the_rate():
    for sfreq, lengths in {128: (64, 4, 16), 256: (128, 8, 16)}.items():
        net = EEGNet(19, 2, 4 * sfreq, sfreq)
        layers = net.conv_temporal, net.pool_1, net.conv_separable_depth
        assert tuple(layer.kernel_size[1] for layer in layers) == lengths
    for sfreq, lengths in {250: (25, 75, 15), 500: (50, 150, 30)}.items():
        net = ShallowConvNet(19, 2, 4 * sfreq, sfreq)
        kernel = net.conv_time_spat.conv_time.kernel_size[0]
        assert (kernel, net.pool.kernel_size[1], net.pool.stride[1]) == lengths


@pytest.mark.parametrize(("kind", "seconds"), [(EEGNet, 0.5), (ShallowConvNet, 0.4)])
def test_a_short_window_is_refused_with_a_length_that_works(kind, seconds):
    with pytest.raises(eegplat.UserError, match=f"window.seconds to {seconds} or more"):
        kind(4, 2, 32, 128)
    samples = round(seconds * 128)
    assert kind(4, 2, samples, 128)(torch.randn(3, 4, samples)).shape == (3, 2)
