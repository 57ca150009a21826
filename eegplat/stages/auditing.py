"""Asking the audit's questions of a run."""

from eegplat.audit.confounds import candidates_of, confound_findings
from eegplat.audit.demographics import demographics_findings
from eegplat.audit.duplicates import duplicates_finding
from eegplat.audit.finding import Finding
from eegplat.audit.identity import identity_findings
from eegplat.audit.permutation import permutation_findings
from eegplat.audit.regress_leak import regress_leak_findings
from eegplat.audit.selection import selection_finding
from eegplat.audit.window_split import window_split_findings
from eegplat.configuration.settings import Settings
from eegplat.evaluation.crossval import Evaluation
from eegplat.notices import notice
from eegplat.stages.products import CheckedCohort

_OF_FEATURES = Finding(
    "selection", "The checks of selection and identity need features, and this run learns from windows."
)


def audit_run(settings: Settings, checked: CheckedCohort, evaluation: Evaluation) -> list[Finding]:
    """Nothing, unless `audit=true`. A leak through `regress` gets a notice either way."""
    method, protocol, workers, rows = settings.method, settings.protocol, settings.workers, evaluation.rows
    leaks = regress_leak_findings(method, rows)
    for leak in leaks:
        notice(leak.text.rstrip("."), serious=True)
    if not settings.options.audit:
        return []
    candidates = candidates_of(checked.cohort.entries, checked.surveys)
    return [
        *leaks,
        *permutation_findings(method, evaluation, protocol, settings.options.permutations, workers),
        *window_split_findings(method, evaluation, protocol, workers),
        *(
            [_OF_FEATURES]
            if rows.are_windows
            else [selection_finding(method, evaluation, protocol, workers), *identity_findings(method, rows)]
        ),
        *confound_findings(evaluation, candidates, method.seed),
        *demographics_findings(rows, candidates, checked.cohort.simulated, method.seed),
        duplicates_finding(checked.duplicates),
    ]
