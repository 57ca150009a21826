"""Fetching a public cohort's files, when the user asks for it."""

import sys
from collections.abc import Callable
from pathlib import Path

import eegplat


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
