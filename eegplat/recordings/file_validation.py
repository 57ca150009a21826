"""What stands between a damaged or oversized file and the libraries that parse it."""

import errno
import io
import logging
import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stdout
from pathlib import Path

from eegplat.errors import UserError

MAX_ARCHIVE_MB = 4000.0
LINK_LOOP = "a symbolic link that leads back to itself"
#: What version control leaves in place of a large file, and the command that fetches the file.
_POINTERS = {b"version https://git-lfs": "git lfs pull", b"/annex/objects/": "datalad get"}


class _Silence:
    """Drops what libraries print, log and warn. Threads share these, so the last out restores them."""

    def __init__(self) -> None:
        self._lock, self._inside, self._undo = threading.Lock(), 0, ExitStack()

    def __enter__(self) -> None:
        with self._lock:
            self._inside += 1
            if self._inside == 1:
                self._undo.enter_context(redirect_stdout(io.StringIO()))
                self._undo.enter_context(warnings.catch_warnings(action="ignore"))
                # With a handler in place, a library's call of `logging.basicConfig` changes nothing.
                logging.root.addHandler(handler := logging.NullHandler())
                self._undo.callback(logging.root.removeHandler, handler)
                self._undo.callback(logging.disable, logging.root.manager.disable)
                logging.disable()

    def __exit__(self, *error: object) -> None:
        with self._lock:
            self._inside -= 1
            if not self._inside:
                self._undo.close()


_SILENCE = _Silence()


@contextmanager
def reading(file: Path) -> Iterator[None]:
    """Turn any failure inside the block into a message about `file`.

    A library's own errors, warnings and prints are dropped: they may quote a header, and so a patient's name.
    """
    try:
        check_present(file)
        with _SILENCE:
            yield
    except UserError:
        raise
    except ImportError as error:
        raise UserError(f"Reading {file} needs a package that is not installed: {error}") from None
    except NotImplementedError:
        raise foreign(file, "in a variant of its format that MNE does not know") from None
    except MemoryError:
        raise UserError(f"{file} is damaged, or too large for this machine's memory.") from None
    except (PermissionError, IsADirectoryError, FileNotFoundError) as error:
        cause = error.strerror or "a file that belongs to it is missing"
        raise UserError(f"{error.filename or file} cannot be opened: {cause}.") from None
    except Exception as error:
        raise UserError(
            f"{file} cannot be read: it is damaged, or is not laid out as its name suggests "
            f"({type(error).__name__}). Check that the program that wrote it opens it, and export it again."
        ) from None


def is_link_loop(path: Path) -> bool:
    try:
        path.stat()
    except OSError as error:
        return error.errno == errno.ELOOP
    return False


def check_present(file: Path) -> None:
    """Refuse a path that has no content of its own."""
    if is_link_loop(file):
        raise UserError(f"{file} is {LINK_LOOP}. Remove the link, or point it at the real file or folder.")
    if file.is_symlink() and not file.exists():
        raise UserError(
            f"{file} is a link to a file that does not exist. "
            "In a DataLad or git-annex tree, run `datalad get`."
        )
    if not file.exists():
        raise UserError(f"{file} does not exist. Check the path.")
    if file.is_dir():
        return
    if not file.is_file():
        raise UserError(f"{file} is not an ordinary file. Save its content as one.")
    if not (size := file.stat().st_size):
        raise UserError(f"{file} is empty. Copy or export it again.")
    content = file.read_bytes() if size < 1024 else b""
    for start, command in _POINTERS.items():
        if content.startswith(start):
            raise UserError(f"{file} only points to a file that has not been fetched. Run `{command}`.")


def damaged(file: Path, cause: str) -> UserError:
    return UserError(f"{file} cannot be read: {cause}. Copy or export it again.")


def foreign(file: Path, what: str) -> UserError:
    """The error for a sound file of a kind that is not read."""
    return UserError(f"{file} is {what}. That is not a format that is read: export the signal as EDF.")


def check_expansion(file: Path, size: float, max_archive_mb: float) -> None:
    """Refuse a compressed file that unpacks to `size` bytes, if that is above the limit."""
    if size > max_archive_mb * 1e6:
        raise UserError(
            f"{file} expands to at least {size / 1e6:,.0f} MB, above the limit of {max_archive_mb:g}. "
            "If that is right, raise dataset.max_archive_mb."
        )
