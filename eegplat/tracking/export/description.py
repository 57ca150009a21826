"""A model's description without the paths of its machine and the ids of its subjects."""

import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, fields
from pathlib import Path, PurePosixPath, PureWindowsPath
from typing import Any

from eegplat.recordings.reading.options import ReadOptions
from eegplat.registry.discovery import Registry
from eegplat.registry.options import options_of

#: Stands for a path that is required, and that only listing the cohort would open.
NO_PATH = "."
#: Options of a data set that name channels or columns. A control called C3 must not cost them an electrode.
_OF_FILES = {*(field.name for field in fields(ReadOptions)), "features", "covariates"}
_KEPT_TAGS = ("leaky", "simulated", "adapted", "headline", "version.", "plugin.")


@dataclass(frozen=True)
class Portable:
    """A description that can be handed on.

    Attributes:
        files: What its options name, such as templates, by the place of each inside the model's folder.
        dropped: Options that a reader might use, and that were taken out because they name subjects.
    """

    description: dict[str, Any]
    files: dict[str, Path]
    dropped: list[str]


def portable(
    description: Mapping[str, Any], tags: Mapping[str, str], plugins: Registry, ids: Collection[str]
) -> Portable:
    """`ids` are those of the run's subjects and recordings."""
    result = Portable({key: value for key, value in description.items() if key != "format"}, {}, [])
    new = result.description
    new["dataset"] = _reader(description["dataset"], plugins, ids, result.dropped)
    if readers := description.get("readers"):
        new["readers"] = {
            name: {**own, "dataset": _reader(own["dataset"], plugins, ids, result.dropped)}
            for name, own in readers.items()
        }
    new["files"] = []
    for kind in ("preprocessing", "features", "transform"):
        new[kind] = {name: dict(options) for name, options in description.get(kind, {}).items()}
        for name, options in new[kind].items():
            for option in _path_options(plugins.find(kind, name).cls, options):
                value, start = options[option], f"files/{name}/{option}"
                paths = [Path(item) for item in (value if isinstance(value, list) else [value])]
                places = [f"{start}_{n + 1}{''.join(path.suffixes)}" for n, path in enumerate(paths)]
                result.files.update(zip(places, paths, strict=True))
                options[option] = places if isinstance(value, list) else places[0]
                new["files"].append([kind, name, option])
    # A local plugin is known by its file's name, and nothing else in these tags is a path.
    new["tags"] = {key: value for key, value in tags.items() if key.startswith(_KEPT_TAGS)}
    return result


def is_absolute(text: str) -> bool:
    """Whether the text is a whole path, on any kind of machine."""
    is_posix = PurePosixPath(text).is_absolute() and text.count("/") > 1
    return is_posix or PureWindowsPath(text).is_absolute() or text.startswith(("~/", "file:/"))


def mentions(text: str, ids: Collection[str]) -> bool:
    """Whether the text is an id, or has one as a word. A number among other words is not taken for one."""
    words = {*re.findall(r"[\w-]+", text), *re.findall(r"\w+", text)}
    return text in ids or any(word in ids and not word.isdecimal() for word in words)


def _reader(
    options: Mapping[str, Any], plugins: Registry, ids: Collection[str], dropped: list[str]
) -> dict[str, Any]:
    """The options of a data set, as far as reading a new file needs them."""
    cls: Any = plugins.find("dataset", options["name"]).cls
    paths, kept = set(_path_options(cls, options)), {}
    for name, value in options.items():
        only_lists = name in (*cls.listing_options, "where")
        if name in paths:
            kept[name] = [NO_PATH] if isinstance(value, list) else NO_PATH
        elif name in ("name", *_OF_FILES) or name.endswith("_column"):
            kept[name] = value
        elif only_lists and isinstance(value, list | dict):  # it may name people who were left out
            continue
        elif not any(mentions(text, ids) for text in _texts(value)):
            kept[name] = value
        elif not only_lists:
            dropped.append(f"dataset.{name}")
    return kept


def _path_options(cls: type, options: Mapping[str, Any]) -> Iterator[str]:
    known = options_of(cls)
    for name, value in options.items():
        items = value if isinstance(value, list) else [value]
        if not (items and all(isinstance(item, str) for item in items)):
            continue
        takes_only_paths = name in known and known[name].takes(Path) and not known[name].takes(str)
        if takes_only_paths or all(map(is_absolute, items)):
            yield name


def _texts(value: Any) -> Iterator[str]:
    """The texts in a value, and the whole numbers in its lists, which may be ids too."""
    if isinstance(value, str):
        yield value
    elif isinstance(value, list | dict):
        for item in [*value, *value.values()] if isinstance(value, dict) else value:
            yield from [str(item)] if type(item) is int else _texts(item)
