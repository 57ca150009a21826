"""PyTorch modules that take braindecode's arguments, and the papers' networks written layer by layer."""

import torch
from torch import nn
from torch.nn import functional


class LogPower(nn.Module):
    def __init__(self, n_chans, n_outputs, n_times, sfreq=None, chs_info=None, gain=5.0):
        super().__init__()
        self.given, self.gain = (n_chans, n_outputs, n_times, sfreq, chs_info), gain
        self.norm, self.dense = nn.BatchNorm1d(n_chans), nn.LazyLinear(n_outputs)

    def forward(self, windows):
        return self.gain * self.dense(self.norm(windows.square().mean(dim=2).add(1e-6).log()))


class NoLogits(LogPower):
    def forward(self, windows):
        return super().forward(windows)[:, 0]


def plain_eegnet(net, windows):
    """What an `EEGNet`'s layers give when they are applied one after another, as in the paper."""
    padding = (0, net.conv_temporal.kernel_size[1] // 2)
    maps = net.bnorm_temporal(functional.conv2d(windows[:, None], net.conv_temporal.weight, padding=padding))
    maps = net.dropout(net.pool_1(functional.elu(net.bnorm_1(net.conv_spatial(maps)))))
    maps = net.conv_separable_point(net.conv_separable_depth(maps))
    maps = net.dropout(net.pool_2(functional.elu(net.bnorm_2(maps))))
    return net.final_layer.conv_classifier(maps).flatten(1)


def plain_shallow_convnet(net, windows):
    maps = net.conv_time_spat.conv_spat(net.conv_time_spat.conv_time(windows.transpose(1, 2)[:, None]))
    power = net.pool(net.bnorm(maps).square().transpose(2, 3)).transpose(2, 3)
    return net.final_layer.conv_classifier(net.dropout(torch.log(power.clamp(min=1e-6)))).flatten(1)
