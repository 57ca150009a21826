"""The held-out score that is lost without each channel, as scalp maps, and without each band."""

from collections.abc import Iterator
from io import BytesIO

import pandas as pd
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from eegplat.errors import listed
from eegplat.output.tables import Table, number
from eegplat.reporting.channel_scores import positions
from eegplat.reporting.figures.drawing import BLUE, REFERENCE, name_rows, panels, picture
from eegplat.reporting.figures.scalp import name_sites, topomap
from eegplat.reporting.page import Element, Text
from eegplat.tracking.run_artifacts import RunArtifacts

LOSSES = {"balanced_accuracy_loss": "Balanced accuracy lost", "roc_auc_loss": "AUC lost"}
#: The colour scale reaches at least this loss, so that a small one looks small.
LEAST_SCALE = 0.1
_AGAIN = "Each fold's fitted model classified its test set again, with "
_OF_SIGNALS = _AGAIN + "one {0} replaced by other people's."
_OF_COLUMNS = _AGAIN + "the columns that name one {0} set to their training means."


def reliance(artifacts: RunArtifacts) -> Iterator[Element]:
    """Nothing, unless the run measured it."""
    if not any(name.startswith("reliance/") for name in artifacts.run.metrics):
        return
    table = pd.read_csv(
        BytesIO(artifacts.run.read("reliance.csv")), converters={"name": str}, index_col="name"
    )
    channels, bands = (table[table["kind"] == kind] for kind in ("channel", "band"))
    method = _OF_SIGNALS if artifacts.provenance["signals"] else _OF_COLUMNS
    placed = channels.index.isin(list(positions()))
    if placed.any():
        caption = (
            f"Reliance on each channel. {method.format('channel')} White dots mark a loss whose 95 % "
            "interval is above 0. A channel costs little if its neighbours tell the same."
        )
        yield picture("reliance_channels", caption, _maps(channels[placed]), artifacts.stamp)
    if not placed.all():
        unplaced = listed(channels.index[~placed])
        yield Text(
            f"The table has {unplaced}, and the map does not: no 10-05 position has such a name.", "note"
        )
    if len(bands):
        caption = f"Reliance on each band, with 95 % intervals. {method.format('band')}"
        yield picture("reliance_bands", caption, _bars(bands), artifacts.stamp)
    rows = [
        [name, row["kind"], *(_with_interval(row, loss) for loss in LOSSES)]
        for name, row in table.sort_values(list(LOSSES), ascending=False).iterrows()
    ]
    caption = "Every loss, the largest first. The intervals are not corrected for their number."
    yield Table(caption, ["Without", "Kind", *LOSSES.values()], rows, texts=2, folded=True)


def _maps(channels: pd.DataFrame) -> Figure:
    figure, axes = panels(5.6, 3.15, 1, len(LOSSES))
    for ax, (loss, title) in zip(axes, LOSSES.items(), strict=True):
        scale = ScalarMappable(Normalize(0, max(LEAST_SCALE, channels[loss].max())), "YlOrRd")
        topomap(ax, channels[loss], scale, list(channels.index[channels[f"{loss}_low"] > 0]))
        name_sites(ax, channels[loss], scale)
        bar = figure.colorbar(
            scale, ax=ax, location="bottom", shrink=0.7, pad=0.01, extend="min", label=title
        )
        bar.set_ticks(MaxNLocator(4, steps=[1, 2, 5]))
        bar.outline.set_linewidth(0.5)
    return figure


def _bars(bands: pd.DataFrame) -> Figure:
    figure, axes = panels(5.6, 0.7 + 0.2 * len(bands), 1, len(LOSSES), sharex=True, sharey=True)
    for ax, (loss, title) in zip(axes, LOSSES.items(), strict=True):
        ax.hlines(range(len(bands)), bands[f"{loss}_low"], bands[f"{loss}_high"], BLUE, alpha=0.4)
        ax.plot(bands[loss], range(len(bands)), "o", color=BLUE)
        ax.axvline(0, **REFERENCE)
        ax.set_xlabel(title)
        name_rows(ax, list(bands.index))
    axes[0].set_xlim(right=max(LEAST_SCALE, axes[0].get_xlim()[1]))
    return figure


def _with_interval(row: pd.Series, loss: str) -> str:
    return "{} ({} to {})".format(*(number(row[loss + end]) for end in ("", "_low", "_high")))
