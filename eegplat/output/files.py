"""Writing an output file whole, or not at all."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from eegplat.errors import UserError
from eegplat.registry.options import absolute


def check_output(output: str | Path, suffixes: Sequence[str]) -> Path:
    """Refuse before the work a file that could not be written after it."""
    file = absolute(output)
    if file.suffix.lower() not in suffixes or file.is_dir():
        raise UserError(f"The output must be a {' or '.join(suffixes)} file: got '{output}'.")
    file.parent.mkdir(parents=True, exist_ok=True)
    return file


@contextmanager
def written_whole(file: Path) -> Iterator[Path]:
    """A draft to write, which replaces the file only if nothing goes wrong."""
    draft = file.with_name(f".{file.name}.draft")
    try:
        yield draft
        draft.replace(file)
    finally:
        draft.unlink(missing_ok=True)
