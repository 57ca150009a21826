"""The scores at each site of a run that left one site out at a time."""

from collections.abc import Mapping

from eegplat.reporting.page import Table, number, span

_SHOWN = {"sensitivity": "Sensitivity", "specificity": "Specificity", "roc_auc": "ROC AUC"}


def site_table(metrics: Mapping[str, float]) -> Table | None:
    """None under any other protocol."""
    sites = sorted(
        key.split("/")[1] for key in metrics if key.startswith("site/") and key.endswith("/n_subjects")
    )
    rows = []
    for site in sites:
        own = {
            key.split("/", 2)[2]: value for key, value in metrics.items() if key.startswith(f"site/{site}/")
        }
        low, high = (own.get(f"balanced_accuracy_{end}") for end in ("low", "high"))
        rows.append(
            [
                site,
                f"{own['n_subjects']:.0f}",
                number(own.get("balanced_accuracy")),
                "lacks a class" if low is None or high is None else span(low, high),
                *(number(own.get(metric)) for metric in ("accuracy", *_SHOWN)),
            ]
        )
    header = ["Site", "Subjects", "Balanced accuracy", "95 % interval", "Accuracy", *_SHOWN.values()]
    return (
        Table("Each site, scored by a model that was trained on the others", header, rows) if rows else None
    )
