"""Show what a data set holds, and everything suspicious in it.

The exit status is 2 if a problem would stop a run.
"""

import argparse
import sys
from typing import TYPE_CHECKING

from eegplat.cli.arguments import add_format, add_overrides, overrides_of
from eegplat.cli.output import print_json, print_rows, records
from eegplat.errors import listed
from eegplat.messages.problems import OFFER

if TYPE_CHECKING:
    import pandas as pd

    from eegplat.workflows.inspect import Inspection


def declare(parser: argparse.ArgumentParser) -> None:
    add_overrides(parser)
    add_format(parser, ("table", "json"))
    parser.add_argument(
        "--output", metavar="FILE.html", help="also draw the signals: spectra, a map of the channels, traces"
    )


def execute(arguments: argparse.Namespace) -> int:
    import eegplat

    inspection = eegplat.inspect(*overrides_of(arguments), output=arguments.output)
    if arguments.format == "json":
        print_json(vars(inspection) | {"recordings": records(inspection.recordings)})
    else:
        _print_inspection(inspection)
    if arguments.output:
        print(f"Wrote {arguments.output}", file=sys.stderr)
    return 2 if inspection.problems else 0


def _print_inspection(inspection: "Inspection") -> None:
    table = inspection.recordings
    print(f"{inspection.cohort}: {inspection.subjects} subjects, {len(table)} recordings")
    print(f"{inspection.scored}\n" if inspection.scored else "")
    if len(table):
        measures = {
            "channels": "Channels",
            "sfreq": "Rate (Hz)",
            "seconds": "Duration (s)",
            "amplitude": "Amplitude",
            "target": "Target",
        }
        measures = {
            column: title
            for column, title in measures.items()
            if column in table and table[column].dtype.kind in "if"
        }
        if "unit" in table:
            measures["amplitude"] += f" (SD, {' or '.join(table['unit'].dropna().unique())})"
        by = {"cohort": "Cohort", "label": "Class"} if "cohort" in table else {"label": "Class"}
        rows = [
            [
                *names,
                group["subject"].nunique(),
                len(group),
                *(_spread(group[column].dropna()) for column in measures),
            ]
            for names, group in table.fillna({"label": "(no label)"}).groupby(list(by))
        ]
        print_rows([*by.values(), "Subjects", "Recordings", *measures.values()], rows)
    for title, names in {"Channels": inspection.channels, "Covariates": inspection.covariates}.items():
        if names:
            print(f"{title}: {' '.join(names)}")
    if inspection.events:
        events = [n if k == len(table) else f"{n} (in {k} recordings)" for n, k in inspection.events.items()]
        print(f"Events: {listed(events, 20)}")
    if inspection.features:
        print(f"Features: {len(inspection.features)} columns")
    titles = {"problems": "Problems, which stop a run", "warnings": "Warnings", "excluded": "Excluded"}
    for name, title in titles.items():
        if lines := inspection.in_brief[name]:
            print(f"\n{title}:" + "".join(f"\n- {line}" for line in lines))
    if not any(inspection.in_brief.values()):
        print("\nNothing suspicious.")
    elif any(list(getattr(inspection, name)) != inspection.in_brief[name] for name in titles):
        print("\n--format json lists every case.")
    if inspection.command:
        print(f"\n{OFFER if inspection.problems else 'Next:'}\n  {inspection.command}")


def _spread(values: "pd.Series") -> str | None:
    if values.nunique() < 2:
        return f"{values.iloc[0]:.4g}" if len(values) else None
    return f"{values.median():.4g} ({values.min():.4g} to {values.max():.4g})"
