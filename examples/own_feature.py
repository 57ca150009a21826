"""A feature of your own.

This tutorial writes a feature plugin, checks it, and compares it with a built-in feature. It runs on the
simulated cohort; [A first study](first_study.py) shows how to put your own recordings in its place.
"""

# %% Write the feature
# The line length is the mean absolute change of a signal. `windows.data` is an array of (windows, channels,
# samples) in microvolts, and `measure` returns one value for each window and channel, under a name of your
# choice. Each field of the dataclass becomes an option. A bad channel arrives as NaN, and must give NaN.
# Arithmetic does that by itself, but a comparison or a count does not.
from dataclasses import dataclass

import numpy as np

import eegplat


@dataclass(frozen=True)
class LineLength(eegplat.ChannelFeatures):
    """The logarithm of each channel's mean absolute change over `lag` samples."""

    lag: int = 1

    def min_samples(self, sfreq: float) -> int:
        return self.lag + 1

    def measure(self, windows: eegplat.Windows) -> dict[str, np.ndarray]:
        change = windows.data[..., self.lag :] - windows.data[..., : -self.lag]
        return {"length": np.log1p(np.abs(change).mean(axis=-1))}


# %% Check it
# `check_plugin` tries the rules that every feature must keep. For example, the value of a window must not
# depend on the other windows. It raises an error that names any rule that is broken.
eegplat.check_plugin(LineLength)
cohort = {"dataset": "simulated", "dataset.subjects": 40, "dataset.seconds": 20}
table = eegplat.features(cohort, features=LineLength())
print(table.groupby("label")[["line_length/F4/length", "line_length/O1/length"]].mean().round(2))

# %% Sweep its option
# The plugin is called `line_length`, after its class, so its option is `features.line_length.lag`. If you
# edit the class and sweep again, eegplat computes the feature anew.
eegplat.sweep(cohort, "features.line_length.lag=1,8", features=LineLength(), study="line length")
eegplat.run(cohort, features="hjorth", study="line length")
runs = eegplat.compare(study="line length").runs
print(runs[["rank", "method", "score", "score_low", "score_high"]].round(2).to_string(index=False))

# %% Join it to another feature
# A list of features gives the columns of all of them.
result = eegplat.run(cohort, features=["spectrum", LineLength(lag=8)], study="line length")
print(f"{result.name}: {result.score:.2f}")
result.plot("roc").savefig("roc.png")

# %% Share it
# To use the feature from the command line, or to give it to others, put it in a file or a package, as
# [Writing a plugin](../docs/plugins.md) shows. Preprocessing steps, classifiers, data sets and file formats
# are plugins too.
