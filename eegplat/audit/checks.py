"""The list of the audit's checks, and running those that suit a run."""

from collections.abc import Callable
from typing import NamedTuple

from eegplat.audit.confounds import confound_findings
from eegplat.audit.finding import AuditedRun, Finding
from eegplat.audit.identity import identity_findings
from eegplat.audit.permutation import permutation_findings
from eegplat.audit.positive_control import demographics_findings
from eegplat.audit.regress_leak import regress_leak_findings
from eegplat.audit.selection import selection_findings
from eegplat.audit.sites import site_findings
from eegplat.audit.target_confounds import target_confound_findings
from eegplat.audit.window_split import window_split_findings
from eegplat.errors import listed
from eegplat.evaluation.targets import Classes, Continuous, Target
from eegplat.messages.notices import notice


class Check(NamedTuple):
    """One check, the targets that it supports, and whether every run makes it."""

    findings: Callable[[AuditedRun], list[Finding]]
    targets: type = Target
    always: bool = False


def _duplicates_findings(run: AuditedRun) -> list[Finding]:
    text = "No recording is a copy of another."
    if run.duplicates:
        pairs = listed(" = ".join(pair) for pair in run.duplicates)
        text = f"Some recordings hold the same signal: {pairs}. Remove the copies."
    return [Finding("duplicates", text, {"duplicates": len(run.duplicates)}, alarm=bool(run.duplicates))]


CHECKS = (
    Check(site_findings, always=True),
    Check(regress_leak_findings, always=True),
    Check(permutation_findings),
    Check(window_split_findings),
    Check(selection_findings),
    Check(identity_findings),
    Check(confound_findings, Classes),
    Check(target_confound_findings, Continuous),
    Check(demographics_findings),
    Check(_duplicates_findings),
)


def audit_run(run: AuditedRun, wanted: bool) -> list[Finding]:
    """Audit the run if that is `wanted`. Otherwise give only the alarms of the checks that always run."""
    findings = []
    for check in CHECKS:
        if isinstance(run.evaluation.rows.target, check.targets) and (wanted or check.always):
            findings += (own := check.findings(run))
            for finding in own:
                if check.always and finding.alarm:
                    notice(finding.text.rstrip("."), serious=True, code=finding.check)
    return findings
