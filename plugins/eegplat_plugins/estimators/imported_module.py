"""A PyTorch module from its import path, built with braindecode's arguments."""

from collections.abc import Mapping
from inspect import Parameter, signature
from pkgutil import resolve_name
from typing import Any

import torch

import eegplat
from eegplat_plugins.estimators.training import module_logits

EXAMPLE = "braindecode.models.Deep4Net"
#: Every module gets the first three, and the others if it names them.
FROM_THE_DATA = ("n_chans", "n_outputs", "n_times", "sfreq", "input_window_seconds", "chs_info")


def module_class(path: str, params: Mapping[str, Any]) -> type:
    """The class at `path`, checked as far as it can be without data."""
    try:
        found = resolve_name(path)
    except (ImportError, AttributeError, ValueError, OSError) as error:
        hint = (
            "A torchaudio that was built for CUDA fails beside a CPU torch: install both from one source."
            if isinstance(error, OSError) and "torchaudio" in str(error)
            else f"Give the full path of a class that is installed or on PYTHONPATH, such as {EXAMPLE}."
        )
        raise eegplat.UserError(f"classifier.module={path} cannot be imported ({error}). {hint}") from error
    _check_is_module(found, path)
    if fixed := [name for name in params if name in FROM_THE_DATA]:
        raise eegplat.UserError(
            f"classifier.params has {', '.join(fixed)}, which the data set. Leave it out."
        )
    try:
        signature(found).bind_partial(**dict.fromkeys(FROM_THE_DATA[:3]), **params)
    except TypeError as error:
        raise eegplat.UserError(
            f"classifier.module={path} must take n_chans, n_outputs, n_times and all of classifier.params, "
            f"but it {error}. It takes: {', '.join(signature(found).parameters)}."
        ) from error
    return found


def constructed(
    kind: type, params: Mapping[str, Any], cap: eegplat.Electrodes, sfreq: float, **shape: int
) -> torch.nn.Module:
    """A new module that has answered once, which gives lazy layers their weights and shows a misfit early."""
    _check_is_module(kind, repr(kind))
    named = signature(kind).parameters
    arguments: dict[str, Any] = {**params, **shape}
    if "sfreq" in named:
        arguments["sfreq"] = sfreq
    if "chs_info" in named and cap.channels:
        arguments["chs_info"] = _channel_info(cap, sfreq)
    # braindecode derives the seconds itself, and refuses any that round to another number of samples.
    if "input_window_seconds" in named and named["input_window_seconds"].default is Parameter.empty:
        arguments["input_window_seconds"] = shape["n_times"] / sfreq
    try:
        module = kind(**arguments)
        module.eval()
        with torch.no_grad():
            answer = tuple(module_logits(module, torch.randn(2, shape["n_chans"], shape["n_times"])).shape)
    except Exception as error:
        raise eegplat.UserError(
            f"classifier.module: {kind.__name__} fails on windows of {shape['n_chans']} channels x "
            f"{shape['n_times']} samples at {sfreq:g} Hz ({type(error).__name__}: {error}). "
            "Check classifier.params and window.seconds."
        ) from error
    if answer != (2, shape["n_outputs"]):
        raise eegplat.UserError(
            f"classifier.module: {kind.__name__} must give logits as (windows, n_outputs), "
            f"but gave the shape {answer} for 2 windows and {shape['n_outputs']} classes."
        )
    if not any(weight.requires_grad for weight in module.parameters()):
        raise eegplat.UserError(f"classifier.module: {kind.__name__} has no weights to train.")
    return module


def _check_is_module(found: Any, name: str) -> None:
    if not (isinstance(found, type) and issubclass(found, torch.nn.Module)):
        raise eegplat.UserError(
            f"classifier.module={name} is not a class that inherits from torch.nn.Module, as {EXAMPLE} is."
        )


def _channel_info(cap: eegplat.Electrodes, sfreq: float) -> list[dict[str, Any]]:
    """MNE's description of each channel, with its position if that is known."""
    import mne

    placed = cap.only(cap.placed).info(sfreq)["chs"] if cap.placed else []
    known = dict(zip(cap.placed, placed, strict=True))
    return [
        known.get(each["ch_name"], each) for each in mne.create_info(list(cap.channels), sfreq, "eeg")["chs"]
    ]
