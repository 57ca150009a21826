"""Finding a public cohort's files however they were unpacked, and downloading them on request."""

import os
import re
import sys
from collections.abc import Callable, Iterable
from pathlib import Path, PurePosixPath

import eegplat


def files_named(path: Path, pattern: str, expected: str) -> list[Path]:
    """The files at or under `path` whose whole name matches, in any letter case."""
    path = Path(path).expanduser()
    if not path.exists():
        raise eegplat.UserError(f"dataset.path={path} does not exist. It should hold {expected}.")
    walk = os.walk(path, followlinks=True)
    files = [path] if path.is_file() else [Path(root, name) for root, _, names in walk for name in names]
    found = [
        file
        for file in sorted(files)
        if re.fullmatch(pattern, file.name, re.IGNORECASE)
        and not is_litter(file.relative_to(path).as_posix())
    ]
    if not found:
        raise eegplat.UserError(f"dataset.path={path} should hold {expected}, but has none.")
    return found


def is_litter(name: str) -> bool:
    """Whether a relative path is hidden, or was left behind by macOS."""
    return any(part.startswith(".") or part == "__MACOSX" for part in PurePosixPath(name).parts)


def repeats(entries: Iterable[eegplat.Entry]) -> list[str]:
    """A problem for each recording that was found in two places."""
    first: dict[str, eegplat.Entry] = {}
    return [
        eegplat.Problem(
            f"{entry.recording} is in both {other.files[0]} and {entry.files[0]}. "
            "Remove one, or point dataset.path at one copy.",
            about=entry.recording,
            code="found_twice",
        )
        for entry in entries
        if (other := first.setdefault(entry.recording, entry)) is not entry
    ]


def fetch(base_url: str, name: str, target: Path, is_sound: Callable[[Path], bool]) -> None:
    """Download `name` to `target`, unless that exists. The file appears only whole and checked."""
    target = target.expanduser()
    if target.exists():
        return
    import pooch

    url = f"{base_url.rstrip('/')}/{name}"

    def download(url: str, temporary: str, owner: object) -> None:
        print(f"Downloading {target.name}", file=sys.stderr)
        Path(temporary).unlink()  # pooch made it for its owner alone; a new file follows the umask
        pooch.HTTPDownloader(timeout=60)(url, temporary, owner)
        # pooch's own check knows no git blob hashes, and some cohorts have no hash at all.
        if not is_sound(Path(temporary)):
            raise eegplat.UserError(
                f"The download of {target.name} is not the published file, and was discarded. "
                "Try again, or set dataset.url to a mirror."
            )

    logger = pooch.get_logger()
    level = logger.level
    logger.setLevel("WARNING")
    try:
        pooch.retrieve(url, known_hash=None, fname=target.name, path=target.parent, downloader=download)
    except OSError as error:
        response = getattr(error, "response", None)
        cause = error.strerror or type(error).__name__ if response is None else f"HTTP {response.status_code}"
        raise eegplat.UserError(
            f"Could not download {target.name} into {target.parent} ({cause}). "
            "Try again, set dataset.url to a mirror, or put the file there yourself."
        ) from error
    finally:
        logger.setLevel(level)
