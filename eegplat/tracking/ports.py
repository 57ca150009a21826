"""Where a store's interface is, or will be once it is started."""

import socket
import sys
from collections.abc import Callable
from contextlib import suppress

from filelock import FileLock, Timeout

from eegplat.errors import UserError
from eegplat.tracking.store import Store

HOST = "127.0.0.1"
USUAL_PORT = 5000


def address(store: Store, port: int | None = None) -> str:
    """The start of a link."""
    if store.is_served:
        return store.server.rstrip("/")
    return f"http://{HOST}:{port or serving_port(store) or free_port()}"


def free_port() -> int:
    """MLflow's usual one, or the next that is free. On a Mac, AirPlay takes the usual one."""
    return next(filter(is_free, range(USUAL_PORT, USUAL_PORT + 100)), USUAL_PORT)


def is_free(port: int, *, chosen: bool = False) -> bool:
    """`chosen` by the user: it is enough that a server could take the port."""
    with socket.socket() as probe:
        # This overlooks the closed connections of an interface that has just stopped. On a Mac it also
        # overlooks a server on all addresses, and on Windows every server.
        if sys.platform == "linux" or (chosen and sys.platform != "win32"):
            probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind((HOST, port))
        except OSError:
            return False
    return True


def checked(port: int) -> int:
    if not 0 < port < 65536:
        raise UserError(f"--port must lie between 1 and 65535: got {port}.")
    if not is_free(port, chosen=True):
        raise UserError(f"Port {port} is in use. Choose another with --port, or leave --port out.")
    return port


def announce(store: Store, port: int) -> Callable[[], None]:
    """Tell other commands that the store is served on this port, until the returned function is called."""
    if not store.writable:
        return lambda: None
    lock = FileLock(store.folder / "locks" / f"ui-{port}.lock", thread_local=False)
    with suppress(Timeout):
        lock.acquire(timeout=2)
    return lock.release


def serving_port(store: Store) -> int | None:
    """The port of an `eegplat ui` that is running for this store."""
    for file in store.folder.glob("locks/ui-*.lock") if store.writable else ():
        port = int(file.stem.removeprefix("ui-"))
        try:
            with FileLock(file, blocking=False):
                continue
        except Timeout:
            return port
    return None
