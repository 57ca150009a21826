"""What stands between a damaged or oversized file and the libraries that parse it."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from eegplat.errors import UserError

MAX_ARCHIVE_MB = 4000.0


@contextmanager
def reading(file: Path) -> Iterator[None]:
    """Turn any failure inside the block into a message about `file`.

    A library's own errors and warnings are dropped: they may quote a header, and so a patient's name.
    """
    if not file.exists():
        raise UserError(f"{file} does not exist, or is a link to a file that does not. Check the path.")
    try:
        if file.is_file() and not file.stat().st_size:
            raise UserError(f"{file} is empty. Copy or export it again.")
        if not (file.is_file() or file.is_dir()):
            raise UserError(f"{file} is not an ordinary file. Save its content as one.")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except UserError:
        raise
    except ImportError as error:
        raise UserError(f"Reading {file} needs a package that is not installed: {error}") from None
    except MemoryError:
        raise UserError(f"{file} is damaged, or too large for this machine's memory.") from None
    except (PermissionError, IsADirectoryError, FileNotFoundError) as error:
        cause = error.strerror or "a file that belongs to it is missing"
        raise UserError(f"{error.filename or file} cannot be opened: {cause}.") from None
    except Exception as error:
        cause = f"it is cut short, or is not what its name says ({type(error).__name__})"
        raise damaged(file, cause) from None


def damaged(file: Path, cause: str) -> UserError:
    return UserError(f"{file} cannot be read: {cause}. Copy or export it again.")


def check_expansion(file: Path, size: float, max_archive_mb: float) -> None:
    """Refuse a compressed file that unpacks to `size` bytes, if that is above the limit."""
    if size > max_archive_mb * 1e6:
        raise UserError(
            f"{file} expands to at least {size / 1e6:,.0f} MB, above the limit of {max_archive_mb:g}. "
            "If that is right, raise dataset.max_archive_mb."
        )
