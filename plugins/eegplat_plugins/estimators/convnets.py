"""EEGNet and the shallow ConvNet as PyTorch modules, from (windows, channels, samples) to logits.

Their weights have the names and shapes of braindecode's `EEGNet` and `ShallowFBCSPNet`, so a state dict of
either library loads in the other. Lengths are stated in seconds, and give the papers' at the papers' rates.
"""

import torch
from scipy.fft import next_fast_len
from torch import Tensor, nn
from torch.nn import functional
from torch.nn.utils.parametrize import register_parametrization

import eegplat


class EEGNet(nn.Module):
    """Lawhern et al. (2018), doi:10.1088/1741-2552/aace8c: EEGNet-`filters`,`depth`."""

    def __init__(
        self,
        n_chans: int,
        n_outputs: int,
        n_times: int,
        sfreq: float,
        filters: int = 8,
        depth: int = 2,
        kernel_seconds: float = 0.5,
        dropout: float = 0.25,
    ) -> None:
        super().__init__()
        maps, kernel = filters * depth, _samples(kernel_seconds, sfreq)
        first_pool, second_pool = _samples(1 / 32, sfreq), 8
        second_kernel = _samples(0.5, sfreq / first_pool)
        _check_length("eegnet", n_times, max(kernel, first_pool * second_pool), sfreq)
        steps = _padded_length(_padded_length(n_times, kernel) // first_pool, second_kernel) // second_pool

        self.conv_temporal = nn.Conv2d(1, filters, (1, kernel), bias=False)
        self.bnorm_temporal = nn.BatchNorm2d(filters, eps=1e-3)
        self.conv_spatial = nn.Conv2d(filters, maps, (n_chans, 1), groups=filters, bias=False)
        register_parametrization(self.conv_spatial, "weight", _AtMostUnitNorm())
        self.bnorm_1 = nn.BatchNorm2d(maps, eps=1e-3)
        self.pool_1 = nn.AvgPool2d((1, first_pool))
        self.conv_separable_depth = nn.Conv2d(
            maps, maps, (1, second_kernel), padding=(0, second_kernel // 2), groups=maps, bias=False
        )
        self.conv_separable_point = nn.Conv2d(maps, maps, 1, bias=False)
        self.bnorm_2 = nn.BatchNorm2d(maps, eps=1e-3)
        self.pool_2 = nn.AvgPool2d((1, second_pool))
        self.dropout = nn.Dropout(dropout)
        self.final_layer = nn.ModuleDict({"conv_classifier": nn.Conv2d(maps, n_outputs, (1, steps))})
        nn.init.zeros_(self.final_layer.conv_classifier.bias)

    def forward(self, windows: Tensor) -> Tensor:
        maps = self._filtered(windows)[:, :, None].contiguous(memory_format=torch.channels_last)
        maps = self.dropout(self.pool_1(functional.elu(self.bnorm_1(maps))))
        maps = self.conv_separable_point(self.conv_separable_depth(maps))
        maps = self.dropout(self.pool_2(functional.elu(self.bnorm_2(maps))))
        return _dense(self.final_layer.conv_classifier, maps)

    def _filtered(self, windows: Tensor) -> Tensor:
        """The temporal filters, their batch norm and the spatial filters, as (windows, maps, samples).

        The paper filters every channel with every kernel and then mixes the channels. All three steps are
        affine, so mixing first gives the same numbers from far fewer signals, which the FFT then filters.
        """
        kernels, spatial = self.conv_temporal.weight[:, 0, 0], self.conv_spatial.weight[:, 0, :, 0]
        samples, length, depth = windows.shape[2], kernels.shape[1], len(spatial) // len(kernels)
        size = 2 * next_fast_len((samples + length) // 2, real=True)
        spectra = torch.view_as_real(torch.fft.rfft(windows, size))
        gain, shift = self._temporal_norm(windows, spectra, kernels)
        responses = torch.fft.rfft((gain[:, None] * kernels).flip(1), size).repeat_interleave(depth, dim=0)
        mixed = torch.bmm(spatial.expand(len(windows), -1, -1), spectra.flatten(2)).unflatten(2, (-1, 2))
        whole = torch.fft.irfft(torch.view_as_complex(mixed) * responses, size)
        start = (length - 1) // 2
        kept = whole[:, :, start : start + _padded_length(samples, length)]
        return kept + (shift.repeat_interleave(depth) * spatial.sum(dim=1))[:, None]

    def _temporal_norm(self, windows: Tensor, spectra: Tensor, kernels: Tensor) -> tuple[Tensor, Tensor]:
        """The factor and the offset that the first batch norm applies to each kernel's output."""
        norm = self.bnorm_temporal
        mean, variance = norm.running_mean, norm.running_var
        if self.training:
            count = windows[:, :, 0].numel() * _padded_length(windows.shape[2], kernels.shape[1])
            total, energy = _filtered_sums(windows, spectra, kernels)
            mean = total / count
            variance = (energy / count - mean**2).clamp(min=0)
            norm.running_mean.lerp_(mean.detach(), norm.momentum)
            norm.running_var.lerp_(variance.detach() * count / (count - 1), norm.momentum)
            norm.num_batches_tracked += 1
        gain = norm.weight * torch.rsqrt(variance + norm.eps)
        return gain, norm.bias - gain * mean


def _filtered_sums(windows: Tensor, spectra: Tensor, kernels: Tensor) -> tuple[Tensor, Tensor]:
    """For each kernel, the sum and the sum of squares of all the channels that it would filter.

    Parseval's theorem gives them for the full convolution. Padding by half a kernel keeps all of that but a
    few samples at each end, which are computed and taken off.
    """
    size, cut = 2 * (spectra.shape[2] - 1), (kernels.shape[1] - 1) // 2
    power = spectra.flatten(0, 1).square().sum(dim=0).sum(dim=1)
    power[1:-1] *= 2
    energy = torch.view_as_real(torch.fft.rfft(kernels, size)).square().sum(dim=2) @ power / size
    total = windows.sum() * kernels.sum(dim=1)
    if cut:
        signals = windows.flatten(0, 1)
        for edge, taps in ((signals[:, :cut].flip(1), kernels.flip(1)), (signals[:, -cut:], kernels)):
            # Row i of a kernel's matrix gives the output that lies i samples further out.
            matrices = functional.pad(taps[:, :cut], (cut - 1, 0)).unfold(1, cut, 1).flip(1)
            total = total - matrices.sum(dim=1) @ edge.sum(dim=0)
            energy = energy - (matrices @ (edge.T @ edge) * matrices).sum(dim=(1, 2))
    return total, energy


class ShallowConvNet(nn.Module):
    """Schirrmeister et al. (2017), doi:10.1002/hbm.23730: the log power of learnt filters."""

    def __init__(
        self,
        n_chans: int,
        n_outputs: int,
        n_times: int,
        sfreq: float,
        filters: int = 40,
        kernel_seconds: float = 0.1,
        dropout: float = 0.5,
    ) -> None:
        super().__init__()
        kernel, pool, stride = (_samples(seconds, sfreq) for seconds in (kernel_seconds, 0.3, 0.06))
        _check_length("shallow_convnet", n_times, kernel + pool - 1, sfreq)
        steps = (n_times - kernel + 1 - pool) // stride + 1

        temporal = nn.Conv2d(1, filters, (kernel, 1))
        spatial = nn.Conv2d(filters, filters, (1, n_chans), bias=False)
        classifier = nn.Conv2d(filters, n_outputs, (steps, 1))
        self.conv_time_spat = nn.ModuleDict({"conv_time": temporal, "conv_spat": spatial})
        self.bnorm = nn.BatchNorm2d(filters)
        self.pool = nn.AvgPool2d((1, pool), (1, stride))
        self.dropout = nn.Dropout(dropout)
        self.final_layer = nn.ModuleDict({"conv_classifier": classifier})
        for layer in (temporal, spatial, classifier):
            nn.init.xavier_uniform_(layer.weight)
        for layer in (temporal, classifier):
            nn.init.zeros_(layer.bias)

    def forward(self, windows: Tensor) -> Tensor:
        # Nothing lies between the temporal and the spatial convolution, so they merge into one.
        temporal, spatial = self.conv_time_spat.conv_time, self.conv_time_spat.conv_spat.weight[:, :, 0]
        kernels = torch.einsum("ofc,ft->oct", spatial, temporal.weight[:, 0, :, 0])
        signals = windows[:, :, None].contiguous(memory_format=torch.channels_last)
        maps = self.bnorm(functional.conv2d(signals, kernels[:, :, None], spatial.sum(dim=2) @ temporal.bias))
        power = self.pool(maps * maps).clamp(min=1e-6)
        return _dense(self.final_layer.conv_classifier, self.dropout(power.log()))


class _AtMostUnitNorm(nn.Module):
    def forward(self, filters: Tensor) -> Tensor:
        return filters.renorm(p=2, dim=0, maxnorm=1)


def _dense(layer: nn.Conv2d, maps: Tensor) -> Tensor:
    """A convolution whose kernel covers its whole input."""
    return functional.linear(maps.flatten(1), layer.weight.flatten(1), layer.bias)


def _samples(seconds: float, sfreq: float) -> int:
    return max(1, round(seconds * sfreq))


def _padded_length(samples: int, kernel: int) -> int:
    """The length after a convolution that pads each end by half its kernel."""
    return samples + 1 - kernel % 2


def _check_length(plugin: str, samples: int, least: int, sfreq: float) -> None:
    if samples < least:
        raise eegplat.UserError(
            f"classifier={plugin} needs windows of at least {least} samples at {sfreq:g} Hz, and these have "
            f"{samples}. Set window.seconds to {-(-100 * least // sfreq) / 100:g} or more."
        )
