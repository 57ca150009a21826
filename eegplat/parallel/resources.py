"""The cores and the memory that this process may use."""

import math
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

_GROUPS = Path("/sys/fs/cgroup")
#: Slurm, PBS, LSF, Grid Engine and HTCondor set one of these inside a job.
_BATCH_VARIABLES = ("SLURM_JOB_ID", "PBS_JOBID", "LSB_JOBID", "SGE_TASK_ID", "_CONDOR_JOB_AD")


def cores() -> int:
    """How many cores the process's affinity and its container's quota allow."""
    from joblib import cpu_count

    return int(cpu_count())


def in_batch_job() -> bool:
    """Whether a batch scheduler started this process. Its share of the machine may then not be enforced."""
    return any(variable in os.environ for variable in _BATCH_VARIABLES)


def memory_gb() -> float:
    """The machine's memory, or its container's if that is less. Infinite where the system does not tell."""
    limits = [math.inf, *(limit for limit, _ in _group_memory())]
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    return min(limits) / 1e9


def free_gb() -> float:
    """The memory that can still be taken. Where the system does not tell, half of all is assumed."""
    machine = _kilobytes("/proc/meminfo", "MemAvailable") or min(memory_gb(), 16) / 2
    return min([machine, *((limit - used) / 1e9 for limit, used in _group_memory())])


def resident_gb(peak: bool = False) -> float | None:
    """The memory that this process holds, or the most that it has held. Only Linux tells."""
    return _kilobytes("/proc/self/status", "VmHWM" if peak else "VmRSS")


def _kilobytes(file: str, name: str) -> float | None:
    """A line of a file in /proc, in GB."""
    with suppress(OSError):
        if found := re.search(rf"^{name}:\s*(\d+)", Path(file).read_text(), re.MULTILINE):
            return int(found[1]) * 1024 / 1e9
    return None


def _group_memory() -> Iterator[tuple[int, int]]:
    """The limit and the use, in bytes, of each control group that holds this process."""
    folders = [_GROUPS, _GROUPS / "memory"]
    with suppress(OSError):
        for path in re.findall(r"^0::/(.+)", Path("/proc/self/cgroup").read_text(), re.MULTILINE):
            folders += [_GROUPS / own for own in (Path(path), *Path(path).parents)]
    for folder in dict.fromkeys(folders):
        for limit, use in (("max", "current"), ("limit_in_bytes", "usage_in_bytes")):
            with suppress(ValueError, OSError):
                most, used = (int((folder / f"memory.{name}").read_text()) for name in (limit, use))
                cached = re.findall(r"^(?:in)?active_file (\d+)", (folder / "memory.stat").read_text(), re.M)
                yield most, used - sum(map(int, cached))  # the kernel gives cached files up when it must
