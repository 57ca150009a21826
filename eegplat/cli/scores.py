"""Printing one run's scores."""

from typing import TYPE_CHECKING

from eegplat.cli.output import print_reading, print_rows

if TYPE_CHECKING:
    from eegplat.stages.result import Result


def print_result(result: "Result") -> None:
    from eegplat.evaluation.metrics import METRICS
    from eegplat.reporting.sites import site_table
    from eegplat.reporting.verdict import verdict

    found = result.metrics
    print(f"{result.name}\nRun {result.run_id}, in the study '{result.study}'")
    print(
        ", ".join(
            f"{found[f'n_{name}']} {name}" for name in ("subjects", "recordings", "windows", "features")
        )
        + "\n"
    )
    rows = [
        [
            name,
            found[key],
            f"{found[key + '_low']:.3f} to {found[key + '_high']:.3f}",
            found.get(f"window/{name}"),
        ]
        for name in METRICS
        if (key := f"subject/{name}") in found
    ]
    print_rows(["Metric", "Subject", "95 % interval", "Window"], rows)
    print_reading(filter(None, [site_table(found)]))
    print("\n".join(verdict(found, result.leaky, result.simulated)))
    if result.audit:
        print(
            f"\nAudit: {found['audit/alarms'] or 'no'} {'alarm' if found['audit/alarms'] < 2 else 'alarms'}"
        )
    for finding in result.audit:
        print(f"- {'ALARM: ' * finding.alarm}{finding.text}")
