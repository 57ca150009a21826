"""Doing the same work on many items: in this process, on local cores, or on a Dask cluster."""

from eegplat.parallel.process import WorkerDiedError, end_with_parent, one_thread
from eegplat.parallel.workers import Workers, at_command_line

__all__ = ["WorkerDiedError", "Workers", "at_command_line", "end_with_parent", "one_thread"]
