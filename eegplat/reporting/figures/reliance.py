"""The held-out score that is lost without each channel, as scalp maps, and without each band."""

from collections.abc import Iterator, Mapping

import pandas as pd
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from eegplat.errors import listed
from eegplat.output.tables import Table
from eegplat.reporting.figures.drawing import BLUE, REFERENCE, name_rows, panels, picture
from eegplat.reporting.figures.heads import Head, colour_bar
from eegplat.reporting.figures.scalp import LARGE, why_unplaced
from eegplat.reporting.page import Element, Text
from eegplat.reporting.wording import with_interval
from eegplat.tracking.run_artifacts import RunArtifacts

#: The colour scale reaches at least this loss, so that a small one looks small.
LEAST_SCALE = 0.1
_AGAIN = "Each fold's fitted model predicted its test set again, with "
_OF_SIGNALS = _AGAIN + "one {0} replaced by other people's."
_OF_COLUMNS = _AGAIN + "the columns that name one {0} set to their training means."


def reliance(artifacts: RunArtifacts) -> Iterator[Element]:
    """Nothing, unless the run measured it."""
    if (table := artifacts.reliance) is None:
        return
    losses = {f"{name}_loss": f"{artifacts.target.titles[name]} lost" for name in artifacts.target.deciding}
    channels, bands = (table[table["kind"] == kind] for kind in ("channel", "band"))
    method = _OF_SIGNALS if artifacts.provenance["signals"] else _OF_COLUMNS
    head = Head.for_run(artifacts, channels.index)
    placed = channels.index.isin(list(head.positions))
    if placed.any():
        caption = (
            f"Reliance on each channel. {method.format('channel')} White dots mark a loss whose 95 % "
            f"interval is above 0. A channel costs little if its neighbours tell the same.{head.naming}"
        )
        yield picture("reliance_channels", caption, _maps(head, channels[placed], losses), artifacts.stamp)
    if not placed.all():
        unplaced = listed(channels.index[~placed])
        yield Text(f"The table has {unplaced}, and the map does not: {why_unplaced(artifacts)}", "note")
    if len(bands):
        caption = f"Reliance on each band, with 95 % intervals. {method.format('band')}"
        yield picture("reliance_bands", caption, _bars(bands, losses), artifacts.stamp)
    rows = [
        [name, row["kind"], *(with_interval(row.to_dict(), loss) for loss in losses)]
        for name, row in table.sort_values(list(losses), ascending=False).iterrows()
    ]
    caption = "Every loss, the largest first. The intervals are not corrected for their number."
    yield Table(caption, ["Without", "Kind", *losses.values()], rows, texts=2, folded=True)


def _maps(head: Head, channels: pd.DataFrame, losses: Mapping[str, str]) -> Figure:
    figure, axes = panels(LARGE * len(losses), LARGE + 0.5, 1, len(losses), squeeze=False)
    for ax, (loss, title) in zip(axes.flat, losses.items(), strict=True):
        scale = ScalarMappable(Normalize(0, max(LEAST_SCALE, channels[loss].max())), "YlOrRd")
        head.paint(ax, channels[loss], scale, list(channels.index[channels[f"{loss}_low"] > 0]))
        colour_bar(figure, scale, ax, title, location="bottom", extend="min")
    return figure


def _bars(bands: pd.DataFrame, losses: Mapping[str, str]) -> Figure:
    size = (0.6 + 2.7 * len(losses), 0.7 + 0.2 * len(bands))
    figure, axes = panels(*size, 1, len(losses), sharex=True, sharey=True, squeeze=False)
    for ax, (loss, title) in zip(axes.flat, losses.items(), strict=True):
        ax.hlines(range(len(bands)), bands[f"{loss}_low"], bands[f"{loss}_high"], BLUE, alpha=0.4)
        ax.plot(bands[loss], range(len(bands)), "o", color=BLUE)
        ax.axvline(0, **REFERENCE)
        ax.set_xlabel(title)
        ax.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5]))
        name_rows(ax, list(bands.index))
    axes[0, 0].set_xlim(right=max(LEAST_SCALE, axes[0, 0].get_xlim()[1]))
    return figure
