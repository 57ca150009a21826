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
from pathlib import Path

from filelock import FileLock

from eegplat.errors import redacted
from eegplat.tracking.store import STORE_FORMAT, Store

LONGEST_VALUE = 6000


class Terminated(KeyboardInterrupt):
    """SIGTERM, raised like Ctrl-C so that the same clean-up runs."""


@dataclass(frozen=True)
class Recorder:
    """Files written to `folder` become the run's artifacts when it finishes."""

    store: Store
    run_id: str
    study_id: str
    folder: Path

    def log(self, metrics: Mapping[str, float | Mapping[int, float]], tags: Mapping[str, str]) -> None:
        """A metric is one number, or a number for each step. Undefined values are left out."""
        from mlflow.entities import Metric, RunTag

        now = int(time.time() * 1000)
        points = [
            Metric(key, float(value), now, step)
            for key, series in zip(metric_keys(list(metrics)), metrics.values(), strict=True)
            for step, value in (series if isinstance(series, Mapping) else {0: series}).items()
            if math.isfinite(value)
        ]
        labels = [RunTag(key, value[:LONGEST_VALUE]) for key, value in tags.items()]
        with self.store.plain_errors():
            self.store.client.log_batch(self.run_id, metrics=points, tags=labels)

    def log_data(self, name: str, digest: str, context: str) -> None:
        from mlflow.entities import Dataset, DatasetInput, InputTag

        data = DatasetInput(
            Dataset(name[:500], digest, "code", "{}"), [InputTag("mlflow.data.context", context)]
        )
        # Two runs that register one new data set at once can collide.
        with self.store.lock("store"), self.store.plain_errors():
            self.store.client.log_inputs(self.run_id, [data])


@contextmanager
def recording(
    store: Store, study: str, name: str, params: Mapping[str, str], tags: Mapping[str, str]
) -> Iterator[Recorder]:
    """An error marks the run FAILED, and an interrupt KILLED. After SIGKILL, the next command does that.

    The exception leaves with the run's id as its `run_id`.
    """
    from mlflow.entities import Param

    study_id, attempt = store.study_id(study), store.new_attempt()
    store.close_orphans()
    client, folder, run_id = store.client, store.running / attempt, None
    with FileLock(folder.with_suffix(".lock")), interruptible():
        folder.mkdir()
        try:
            with store.plain_errors():
                marks = {**tags, "attempt": attempt, "store_format": str(STORE_FORMAT)}
                run_id = client.create_run(study_id, tags=marks, run_name=name[:250]).info.run_id
                client.log_batch(
                    run_id, params=[Param(key, value[:LONGEST_VALUE]) for key, value in params.items()]
                )
            yield Recorder(store, run_id, study_id, folder)
            with store.plain_errors():
                client.log_artifacts(run_id, str(folder))
                client.set_terminated(run_id, "FINISHED")
        except BaseException as error:
            vars(error)["run_id"] = run_id
            for file in folder.iterdir():  # makes room on a full disk
                shutil.rmtree(file) if file.is_dir() else file.unlink()
            with suppress(Exception):  # the folder then stays, and a later command closes the run
                client.set_tag(run_id, "error", redacted(str(error) or type(error).__name__)[:LONGEST_VALUE])
                client.set_terminated(run_id, "FAILED" if isinstance(error, Exception) else "KILLED")
                folder.rmdir()
            raise
        shutil.rmtree(folder)
    folder.with_suffix(".lock").unlink(missing_ok=True)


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
