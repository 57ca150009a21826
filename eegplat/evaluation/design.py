"""Whether a protocol suits a cohort, told from its listing alone."""

from collections.abc import Iterator, Sequence

from eegplat.errors import UserError, listed, unknown
from eegplat.evaluation.covariates import covariate_names, level, levels_of
from eegplat.evaluation.protocols import Protocol
from eegplat.evaluation.rows import Rows, recording_rows
from eegplat.recordings.cohort import Cohort


def design_problems(
    protocol: Protocol, regress: Sequence[str], cohort: Cohort, duplicates: Sequence[tuple[str, str]]
) -> Iterator[str]:
    """Why the protocol cannot split this cohort. Splits by window or by cohort are checked on the rows."""
    try:
        levels_of(cohort.entries, regress)
        rows = design_rows(protocol, cohort, duplicates)
    except UserError as error:
        yield str(error)
        return
    if not protocol.by_window and protocol.name != "cross_cohort":
        yield from protocol.problems(rows)


def design_rows(
    protocol: Protocol, cohort: Cohort, duplicates: Sequence[tuple[str, str]], training: int = 0
) -> Rows:
    """One row a recording, with the sites that the protocol holds out.

    Across cohorts, the first `training` entries train.
    """
    sites: list[object] = []
    if protocol.name == "cross_cohort":
        sites = [index >= training for index in range(len(cohort.entries))]
    elif protocol.name == "leave_one_site_out":
        name = protocol.covariate
        if name not in covariate_names(cohort.entries):
            raise unknown(
                "covariate for leave_one_site_out (protocol.covariate)", name, covariate_names(cohort.entries)
            )
        if lacking := [entry.recording for entry in cohort.entries if name not in entry.covariates]:
            raise UserError(
                f"leave_one_site_out needs the {name} of {listed(lacking)}. Add it to the label table."
            )
        sites = [level(entry.covariates[name]) for entry in cohort.entries]
    return recording_rows(cohort, duplicates, sites)
