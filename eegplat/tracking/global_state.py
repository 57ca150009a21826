"""What MLflow keeps for a whole process, and what a user's own use of MLflow may have set there.

eegplat changes it only for the length of a block, so that neither disturbs the other.
"""

import os
import sys
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from types import SimpleNamespace

_environment = threading.RLock()


@contextmanager
def variables(wanted: Mapping[str, str]) -> Iterator[None]:
    """Set environment variables. MLflow reads them at each request, and has no other way to take them."""
    with _environment:
        before = {name: os.environ.get(name) for name in wanted}
        os.environ.update(wanted)
        try:
            yield
        finally:
            for name, value in before.items():
                if value is None:
                    del os.environ[name]
                else:
                    os.environ[name] = value


@contextmanager
def without_active_model() -> Iterator[None]:
    """After `mlflow.set_active_model`, MLflow's client credits every metric to that model, in any store."""
    from mlflow.tracking import fluent

    if fluent.get_active_model_id() is None:
        yield
        return
    context = fluent._ACTIVE_MODEL_CONTEXT  # the public way to put a model back asks the user's store for it
    before = context.get()
    context.set(SimpleNamespace(model_id=None, set_by_user=False))
    try:
        yield
    finally:
        context.set(before)


@contextmanager
def without_autologging() -> Iterator[None]:
    """After `mlflow.autolog()`, every fit in every fold would become a run of its own, with a saved model."""
    module = sys.modules.get("mlflow.utils.autologging_utils")
    # MLflow's block cannot be nested: leaving the inner one would end the outer one too.
    if module is None or getattr(module, "_AUTOLOGGING_GLOBALLY_DISABLED", False):
        yield
        return
    with module.disable_autologging():
        yield
