"""The intrinsic mode functions of a pair of channels."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure

import eegplat
from eegplat_plugins.figures import panels
from eegplat_plugins.kernels.emd import decompose

#: Beyond this the first modes would be a solid band of ink.
SECONDS_SHOWN = 2.0


def imf_figures(
    examples: Mapping[str, eegplat.Windows], pairs: Sequence[tuple[str, str]], n_imfs: int, backend: str
) -> dict[str, Figure]:
    pair, shown = panels.first_usable(examples, pairs)
    if not shown:
        return {}
    figure, axes = panels.grid(n_imfs + 1, len(shown), (3.4, 0.75), sharex=True, sharey="row")
    for column, (label, signals) in zip(axes.T, shown.items(), strict=True):
        time = np.arange(signals.shape[1]) / examples[label].sfreq
        # The middle is shown, as the ends of a decomposition depend on how the signal is mirrored.
        middle = np.abs(time - time[-1] / 2) <= SECONDS_SHOWN / 2
        imfs, _ = decompose(signals, n_imfs, backend)
        for side, (signal, modes) in enumerate(zip(signals, imfs, strict=True)):
            for ax, trace in zip(column, [signal, *modes], strict=True):
                ax.plot(time[middle], trace[middle], color=panels.colour(side), linewidth=0.7)
                ax.margins(x=0)
        panels.title(column[0], label)
        column[-1].set_xlabel("Time in the window (s)", fontsize=9)
    for row, ax in enumerate(axes[:, 0]):
        ax.set_ylabel(f"{f'IMF {row}' if row else 'Signal'}\n({panels.unit(examples)})", fontsize=9)
        ax.locator_params(axis="y", nbins=3, min_n_ticks=3)
    figure.align_ylabels()
    panels.legend(axes[0, 0], pair)
    return {f"Intrinsic mode functions of {pair[0]} and {pair[1]} in one window of each class": figure}
