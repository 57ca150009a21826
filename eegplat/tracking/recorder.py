"""Writing one run. It becomes FINISHED only after all of it is stored."""

import math
import re
import shutil
import signal
import threading
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

from filelock import FileLock

from eegplat.errors import redacted
from eegplat.tracking.delivery import check_artifact_store, open_in_mlflow, send, send_waiting
from eegplat.tracking.global_state import without_autologging
from eegplat.tracking.invocation import current_sweep
from eegplat.tracking.outbox import Parcel
from eegplat.tracking.ports import address
from eegplat.tracking.retries import one_try
from eegplat.tracking.store import STORE_FORMAT, Store, Unreachable
from eegplat.tracking.table_scores import fold_scores, headline_of, table_scores
from eegplat.tracking.tags import LEAKY_MARK
from eegplat.tracking.views import study_link

LONGEST_VALUE = 6000
LONGEST_NAME = 250
LEAKY_COLOUR = "#d62728"


class Terminated(KeyboardInterrupt):
    """SIGTERM, raised like Ctrl-C so that the same clean-up runs."""


@dataclass(frozen=True)
class Recorder:
    """Gathers a run's result. Files written to `parcel.artifacts` become its artifacts."""

    store: Store
    parcel: Parcel

    @property
    def run_id(self) -> str:
        return self.parcel.known_id

    @property
    def link(self) -> str:
        """To the run's study in MLflow's interface, or to its first page if the server never answered."""
        start = address(self.store)
        return study_link(start, self.parcel.study_id, self.parcel.view) if self.parcel.study_id else start

    def log(self, metrics: Mapping[str, float | Mapping[int, float]], tags: Mapping[str, str]) -> None:
        """A metric is one number, or a number for each step. Undefined values are left out."""
        for key, series in zip(metric_keys(list(metrics)), metrics.values(), strict=True):
            steps = series if isinstance(series, Mapping) else {0: series}
            if points := [(int(step), float(value)) for step, value in steps.items() if math.isfinite(value)]:
                self.parcel.metrics[key] = points
        self.parcel.tags |= _shortened(tags)

    def log_data(self, name: str, digest: str, context: str) -> None:
        self.parcel.datasets.append((name, digest, context))

    def log_model(self, manifest: dict[str, Any]) -> None:
        """Make the artifact `model` a logged model too, with this as its MLmodel file."""
        self.parcel.manifest = manifest

    def finish(self, name: str) -> None:
        """Hand the result to MLflow. If that fails, it stays in the outbox, and a notice says so."""
        self.parcel.ended = _now()
        leaky = self.parcel.tags["leaky"] == "true"
        if leaky:
            self.parcel.tags["mlflow.runColor"] = LEAKY_COLOUR
        if (name := name[: LONGEST_NAME - len(LEAKY_MARK) * leaky]) != self.parcel.name:
            self.parcel.name, self.parcel.tags["mlflow.runName"] = name, LEAKY_MARK * leaky + name
        self._log_table_scores(leaky)
        self.parcel.post(self.store)
        send(self.store, self.parcel)

    def _log_table_scores(self, leaky: bool) -> None:
        """The headline goes first, since MLflow draws the first metric of the runs that it compares."""
        parcel = self.parcel
        headline = headline_of(parcel.metrics)
        self.log(table_scores(parcel.params, parcel.last_metrics, leaky) | fold_scores(parcel.metrics), {})
        parcel.metrics = dict(sorted(parcel.metrics.items(), key=lambda item: item[0] != headline))


@contextmanager
def recording(
    store: Store, study: str, name: str, params: Mapping[str, str], tags: Mapping[str, str], config: str
) -> Iterator[Recorder]:
    """Open a run, with `config` as its config.yaml. The block ends by calling the recorder's `finish`.

    An error marks the run FAILED, and an interrupt KILLED. After SIGKILL, the next command does that.
    The exception leaves with the run's id as its `run_id`.
    """
    store.check_writable()
    attempt = store.new_attempt()
    folder = store.running / attempt
    parcel = Parcel(
        folder=folder,
        attempt=attempt,
        study=study,
        name=name[:LONGEST_NAME],
        params=_shortened(params),
        tags=_shortened(tags) | {"attempt": attempt, "store_format": str(STORE_FORMAT)},
        started=_now(),
    )
    try:
        with FileLock(folder.with_suffix(".lock")), interruptible(), without_autologging():
            try:
                parcel.artifacts.mkdir(parents=True)
                _open(store, parcel, config)
                yield Recorder(store, parcel)
            except BaseException as error:
                vars(error)["run_id"] = parcel.run_id or None
                if parcel.folder == folder:  # or else the result is complete, and waits in the outbox
                    _abandon(store, parcel, error)
                raise
    finally:
        with suppress(OSError):
            folder.with_suffix(".lock").unlink()


def _open(store: Store, parcel: Parcel, config: str) -> None:
    """A run by itself stops here if the server is down. A sweep has checked it, so its jobs go on."""
    (parcel.artifacts / "config.yaml").write_text(config, "utf-8")
    try:
        open_in_mlflow(store, parcel)
        check_artifact_store(store, parcel, parcel.artifacts / "config.yaml")
        store.close_orphans()
        send_waiting(store)
    except Unreachable:
        if current_sweep() is None:
            raise
        parcel.tried = True


def _abandon(store: Store, parcel: Parcel, error: BaseException) -> None:
    def close(client: Any) -> None:
        cause = redacted(str(error) or type(error).__name__)[:LONGEST_VALUE]
        client.set_tag(parcel.run_id, "error", cause, synchronous=True)
        client.set_terminated(parcel.run_id, "FAILED" if isinstance(error, Exception) else "KILLED")

    shutil.rmtree(parcel.artifacts, ignore_errors=True)  # makes room on a full disk
    if isinstance(error, Unreachable):
        return
    with suppress(Exception):  # the folder then stays, and a later command closes the run
        if parcel.run_id and isinstance(error, Exception):
            store.ask(close)
        elif parcel.run_id:
            with one_try(hurried=True):
                store.ask_once(close)
        elif not isinstance(error, Exception):  # the interrupt may have come while the run was being made
            return
        shutil.rmtree(parcel.folder)


def _shortened(values: Mapping[str, str]) -> dict[str, str]:
    return {key: value[:LONGEST_VALUE] for key, value in values.items()}


def _now() -> int:
    return int(time.time() * 1000)


@contextmanager
def interruptible() -> Iterator[None]:
    """Turn SIGTERM into an exception, unless the program handles it in its own way."""

    def terminate(number: int, frame: object) -> None:
        raise Terminated

    ours = (
        threading.current_thread() is threading.main_thread()
        and signal.getsignal(signal.SIGTERM) == signal.SIG_DFL
    )
    if ours:
        signal.signal(signal.SIGTERM, terminate)
    try:
        yield
    finally:
        if ours:
            signal.signal(signal.SIGTERM, signal.SIG_DFL)


def metric_keys(names: list[str]) -> list[str]:
    """Class and covariate names go into keys, where MLflow refuses most punctuation."""
    keys: list[str] = []
    for name in names:
        key = "/".join(re.sub(r"[^\w. -]|^\.|^$", "_", part) for part in name.split("/"))[:240]
        while key in keys:
            key += "_"
        keys.append(key)
    return keys
