"""Where each recording was made."""

from collections.abc import Sequence

from eegplat.cohorts.cohort import Entry
from eegplat.cohorts.covariates import level
from eegplat.cohorts.pooling import COHORT, respelt

SITE = "site"
UNKNOWN = "unknown"


def sites_of(entries: Sequence[Entry], pooled: bool = False) -> list[str]:
    """Name each recording's site, or give nothing if the cohort has no sites.

    In a pool, a cohort without sites is one site, and sites of different cohorts stay apart.
    """
    entries = respelt(entries, [SITE])
    own = [level(entry.covariates[SITE]) if SITE in entry.covariates else "" for entry in entries]
    if pooled:
        return [
            f"{e.covariates[COHORT]}/{site}".removesuffix("/") for e, site in zip(entries, own, strict=True)
        ]
    return [site or UNKNOWN for site in own] if any(own) else []
