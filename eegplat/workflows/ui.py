"""MLflow's interface."""

from pathlib import Path

from eegplat.tracking.server import Interface, serve
from eegplat.tracking.store import UI_PORT, Store


def ui(*, store: str | Path | None = None, port: int = UI_PORT) -> Interface:
    """Start MLflow's interface on 127.0.0.1, in the background. Returns its `links`, and `stop()`."""
    return serve(Store(store), port)
