"""Finding the files that belong beside a recording."""

from pathlib import Path


def sibling(file: Path, name: str) -> Path | None:
    """The file of that name in the same folder, in any letter case, as on the machine that recorded it."""
    if (exact := file.parent / name).is_file():
        return exact
    found = (other for other in sorted(file.parent.iterdir()) if other.name.lower() == name.lower())
    return next((other for other in found if other.is_file()), None)


def namesakes(file: Path, *suffixes: str) -> list[Path]:
    """The files beside this one that differ from it only by these endings."""
    return [found for suffix in suffixes if (found := sibling(file, file.stem + suffix))]


def fif_parts(file: Path) -> list[Path]:
    """The further parts of a FIF file that was split at 2 GB."""
    parts: list[Path] = []
    while True:
        number = len(parts) + 1
        bids = file.name.replace("_split-01_", f"_split-{number + 1:02}_")
        name = bids if bids != file.name else f"{file.stem}-{number}{file.suffix}"
        if not (part := file.with_name(name)).is_file() or not _continues(part):
            return parts
        parts.append(part)


def _continues(part: Path) -> bool:
    """Whether a FIF file refers to a previous one: a tag FIFF_REF_ROLE with the value 1, before its data."""
    with part.open("rb") as stream:
        return bytes.fromhex("00000073 00000003 00000004 00000000 00000001") in stream.read(2_000_000)
