"""MLflow's interface."""

from pathlib import Path

from eegplat.argument_types import checks_types
from eegplat.tracking.server import Interface, serve
from eegplat.tracking.store import Store


@checks_types
def ui(*, store: str | Path | None = None, port: int | None = None) -> Interface:
    """Start MLflow's interface on 127.0.0.1, in the background.

    Args:
        store: The store's folder, if it is not the default.
        port: By default 5000 or the next free one, unless this store's interface is running already.

    Returns:
        The `Interface`, once it answers: its `links` by study, the `comparison` of all, and `stop()`.

    Example:
        >>> with eegplat.ui() as interface:
        ...     print(interface.links["default"])
    """
    return serve(Store(store), port)
