"""The part of a report on what was left out, lost or repaired, and on the run's notices."""

from collections.abc import Iterator

from eegplat.errors import listed
from eegplat.output.tables import Table
from eegplat.reporting.page import Element, Text
from eegplat.reporting.wording import quantity
from eegplat.tracking.run_artifacts import RunArtifacts

MOST_UNFOLDED = 20


def exclusions(artifacts: RunArtifacts) -> Iterator[Element]:
    provenance = artifacts.provenance
    if excluded := provenance["excluded"]:
        caption, long = f"What was excluded ({len(excluded)}).", len(excluded) > MOST_UNFOLDED
        yield Table(caption, ["Name", "Reason"], list(excluded.items()), texts=2, folded=long)
    else:
        yield Text("No recording was excluded.")
    if any(provenance["windows_lost"].values()):
        each = listed((f"{share:.1%} of {name}" for name, share in provenance["windows_lost"].items()), 40)
        yield Text(f"Windows lost to gaps, faults and rejection: {each}.")
    if repairs := provenance.get("repairs"):
        rows = [
            [
                name,
                listed((f"{c} ({n})" for c, n in own["channels"].items()), 40),
                own["repaired"],
                own["recordings"],
            ]
            for name, own in repairs.items()
        ]
        header = ["Class", "Channels (times)", "Recordings repaired", "Of"]
        yield Table("Channels that were rebuilt from the others.", header, rows, texts=2)


def quality_table(artifacts: RunArtifacts) -> Iterator[Table]:
    """Summarise what the feature plugins recorded about their own measurements, such as the trials kept."""
    if (quality := artifacts.quality) is None:
        return
    groups = {"All": quality}
    if (covariates := artifacts.covariates) is not None and "label" in covariates:
        labels = quality["recording"].map(covariates.set_index("recording")["label"])
        groups = {str(label): own for label, own in quality.groupby(labels)} or groups
    rows = [
        [name, *(f"{quantity(own[name].mean())} ({quantity(own[name].std())})" for own in groups.values())]
        for name in quality.columns.drop(["subject", "recording", "label"], errors="ignore")
    ]
    caption = (
        "The quality of the measurements, as the mean (SD) over recordings. The model never saw these values."
    )
    yield Table(caption, ["Measure", *groups], rows, folded=len(rows) > MOST_UNFOLDED)


def notices(artifacts: RunArtifacts) -> Iterator[Text]:
    """Leave out those that the table of exclusions or the audit already gives."""
    shown = ("Excluded: ", *(finding.text.rstrip(".") for finding in artifacts.findings))
    for said in artifacts.provenance["notices"]:
        if not said.startswith(shown):
            yield Text(f"{said.rstrip('.')}.", label="Notice.")
