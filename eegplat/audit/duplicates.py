"""Is any recording a copy of another?"""

from collections.abc import Sequence

from eegplat.audit.finding import Finding
from eegplat.errors import listed


def duplicates_finding(duplicates: Sequence[tuple[str, str]]) -> Finding:
    text = "No recording is a copy of another."
    if duplicates:
        text = (
            f"Some recordings hold the same signal: {listed(' = '.join(pair) for pair in duplicates)}. "
            "Remove the copies."
        )
    return Finding("duplicates", text, {"duplicates": len(duplicates)}, alarm=bool(duplicates))
