"""Show what a data set holds, and everything suspicious in it.

The exit status is 2 if a problem would stop a run.
"""

import argparse
import sys
from typing import TYPE_CHECKING

from eegplat.cli.arguments import add_format, add_overrides, overrides_of
from eegplat.cli.output import print_json, print_rows, records
from eegplat.problems import OFFER

if TYPE_CHECKING:
    import pandas as pd

    from eegplat.workflows.inspect import Overview


def declare(parser: argparse.ArgumentParser) -> None:
    add_overrides(parser)
    add_format(parser, ("table", "json"))
    parser.add_argument(
        "--output", metavar="FILE.html", help="also draw the signals: spectra, a map of the channels, traces"
    )


def execute(arguments: argparse.Namespace) -> int:
    import eegplat

    overview = eegplat.inspect(*overrides_of(arguments), output=arguments.output)
    if arguments.format == "json":
        print_json(vars(overview) | {"recordings": records(overview.recordings)})
    else:
        _print_overview(overview)
    if arguments.output:
        print(f"Wrote {arguments.output}", file=sys.stderr)
    return 2 if overview.problems else 0


def _print_overview(overview: "Overview") -> None:
    table = overview.recordings
    print(f"{overview.cohort}: {overview.subjects} subjects, {len(table)} recordings\n")
    if len(table):
        measures = {
            "channels": "Channels",
            "sfreq": "Rate (Hz)",
            "seconds": "Duration (s)",
            "amplitude": "Amplitude",
        }
        measures = {column: title for column, title in measures.items() if column in table}
        if "unit" in table:
            measures["amplitude"] += f" (SD, {' or '.join(table['unit'].dropna().unique())})"
        rows = [
            [
                label,
                group["subject"].nunique(),
                len(group),
                *(_spread(group[column].dropna()) for column in measures),
            ]
            for label, group in table.groupby(table["label"].fillna("(no label)"))
        ]
        print_rows(["Class", "Subjects", "Recordings", *measures.values()], rows)
    for title, names in {"Channels": overview.channels, "Covariates": overview.covariates}.items():
        if names:
            print(f"{title}: {' '.join(names)}")
    if overview.features:
        print(f"Features: {len(overview.features)} columns")
    titles = {"problems": "Problems, which stop a run", "warnings": "Warnings", "excluded": "Excluded"}
    for name, title in titles.items():
        if lines := overview.in_brief[name]:
            print(f"\n{title}:" + "".join(f"\n- {line}" for line in lines))
    if not any(overview.in_brief.values()):
        print("\nNothing suspicious.")
    elif any(list(getattr(overview, name)) != overview.in_brief[name] for name in titles):
        print("\n--format json lists every case.")
    if overview.command:
        print(f"\n{OFFER if overview.problems else 'Next:'}\n  {overview.command}")


def _spread(values: "pd.Series") -> str | None:
    if values.nunique() < 2:
        return f"{values.iloc[0]:.4g}" if len(values) else None
    return f"{values.median():.4g} ({values.min():.4g} to {values.max():.4g})"
