"""Whether a feature table fits, told before it is made."""

import math
import os
from contextlib import suppress
from pathlib import Path

from eegplat.errors import UserError

#: A run's peak memory, in feature tables: the table, its scaled copy, and room to work.
TABLES_AT_PEAK = 2.5
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def check_size(rows: float, columns: int, max_gb: float) -> None:
    size = rows * columns * 8 / 1e9
    table = f"The feature table would hold about {rows:,.0f} windows x {columns:,} columns, or {size:.3g} GB"
    if size > max_gb:
        raise UserError(f"{table}. Use longer windows or fewer features, or raise max_table_gb={max_gb:g}.")
    if size > 0.1 and TABLES_AT_PEAK * size > (memory := memory_gb()):
        raise UserError(
            f"{table}. A run needs {TABLES_AT_PEAK} times that, and this machine has {memory:.3g} GB of "
            "memory. Use longer windows, less overlap or fewer features."
        )


def memory_gb() -> float:
    """The machine's memory, or its container's if that is less. Infinite where the system does not tell."""
    limits = [math.inf]
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    for file in _CONTAINER_LIMITS:
        with suppress(ValueError, OSError):
            limits.append(int(Path(file).read_text()))
    return min(limits) / 1e9
