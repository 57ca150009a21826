"""Write one self-contained HTML file about a run or a study, and log its figures as MLflow artifacts."""

import argparse

from eegplat.cli.arguments import RUN_HELP, add_plugin, add_store, take_store
from eegplat.errors import UserError, listed


def declare(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("runs", nargs="*", metavar="RUN", help=f"{RUN_HELP} (the default); only one")
    parser.add_argument("--study", action="append", default=[], help="report this study; may be repeated")
    parser.add_argument("--output", metavar="FILE", help="the .html file to write")
    parser.add_argument(
        "--prevalence",
        action="append",
        type=float,
        default=[],
        metavar="SHARE",
        help="give predictive values and a decision curve where this share of people, such as 0.05, has "
        "the condition; may be repeated",
    )
    parser.add_argument(
        "--subgroup",
        action="append",
        default=[],
        metavar="COLUMN",
        help="give a run's scores by this covariate too, besides sex, age and site; may be repeated",
    )
    add_store(parser)
    add_plugin(parser)


def execute(arguments: argparse.Namespace) -> int:
    import eegplat

    take_store(arguments, arguments.runs)
    runs, output, studies = [], arguments.output, list(arguments.study)
    for word in arguments.runs:  # the forms that `run` and `features` take work here too
        if word.startswith("output="):
            output = word.removeprefix("output=")
        elif word.startswith("study="):
            studies.append(word.removeprefix("study="))
        else:
            runs.append(word)
    if runs[1:]:
        raise UserError(f"Name one run, or a --study: got {listed(runs)}. Put a name with spaces in quotes.")
    if not output:
        raise UserError("Name the file to write, as in --output report.html.")
    file = eegplat.report(
        *runs,
        output=output,
        study=studies,
        store=arguments.store,
        plugins=arguments.plugin,
        prevalence=arguments.prevalence,
        subgroups=arguments.subgroup,
    )
    print(f"Wrote {file}")
    return 0
