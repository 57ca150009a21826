"""Signals with known properties, for the tests of preprocessing steps and features."""

import numpy as np

import eegplat
from eegplat.extraction.windows import Windowing
from eegplat.messages.notices import collecting, summarise

SFREQ = 128.0
CHANNELS = ("F3", "F4", "C3", "C4", "O1", "O2")


def sine(freq, seconds=4, sfreq=SFREQ, phase=0.0):
    return np.sin(2 * np.pi * freq * np.arange(round(seconds * sfreq)) / sfreq + phase)


def noise(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape)


def windows(data, sfreq=SFREQ, channels=None, **facts):
    """Read-only windows from (samples), (channels, samples) or (windows, channels, samples)."""
    data = np.array(data, float, ndmin=3)
    data.flags.writeable = False
    return eegplat.Windows(data, sfreq, channels or CHANNELS[: data.shape[1]], **facts)


def recording(data, sfreq=SFREQ, channels=None, **facts):
    data = np.array(data, float, ndmin=2)
    data.flags.writeable = False
    return eegplat.Recording(data, sfreq, channels or CHANNELS[: len(data)], **facts)


def first(plugin, data, sfreq=SFREQ, **facts):
    """The first window's value in each column."""
    return {name: values[0] for name, values in plugin.compute(windows(data, sfreq, **facts)).items()}


def from_recipe(plugin):
    """The plugin as if a recipe, not the user, had set its options."""
    object.__setattr__(plugin, "_asked", frozenset())
    return plugin


def with_notices(work, *arguments):
    """What the call returns, and its notices as one text."""
    with collecting() as notices:
        result = work(*arguments)
    return result, "\n".join(summarise(notices))


def real_windows(real_data, count=3):
    """Windows of 4 s from the first child of the ADHD cohort."""
    from eegplat_plugins.datasets.adhd_children import AdhdChildren
    from eegplat_plugins.preprocessing.fir import Fir

    dataset = AdhdChildren(real_data / "adhd-children")
    child = Fir().apply(dataset.load(dataset.cohort().entries[0]))
    return windows(np.split(child.data[:, : count * 512], count, axis=1), channels=child.channels)


def all_windows(signal, **windowing):
    window = Windowing(**windowing)
    return window.at(signal, window.starts(signal))


def of_whole(plugin, signal, **windowing):
    """What a plugin that describes whole recordings makes of one."""
    return plugin.compute(signal, all_windows(signal, **windowing))


def ending_in(measure, found):
    """The values of one measure, at all its places."""
    return np.array([value for name, value in found.items() if name.endswith(measure)])
