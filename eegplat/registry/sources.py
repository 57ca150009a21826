"""Digests of code and versions of libraries, which tell when an earlier result no longer applies."""

import ast
import hashlib
import json
import re
import sys
import sysconfig
import time
import uuid
from collections.abc import Iterable, Iterator
from functools import cache, lru_cache
from importlib import metadata
from pathlib import Path
from typing import Any

_STARTED = time.time()
_CORE = Path(__file__).parents[1]


def digest(*parts: Any) -> str:
    """32 hexadecimal digits for anything that JSON can hold."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:32]


@cache
def code_digest(cls: type) -> str:
    """Of the class's module and all that it imports, at any depth, from its own package or from loose code.

    Installed libraries count by their versions instead.
    """
    if given := vars(cls).get("_object_digest"):
        return given
    module, files = sys.modules[cls.__module__], source_files(cls)
    if loaded := getattr(module, "__source_digest__", None):
        return digest(loaded, _files_digest(files - {Path(module.__file__ or "")}))
    return _files_digest(files)


@cache
def source_files(cls: type) -> frozenset[Path]:
    """The class's module and the files that it imports, at any depth, from its own package or loose code."""
    module = sys.modules.get(cls.__module__)
    if "_object_digest" in vars(cls) or not (origin := getattr(module, "__file__", None)):
        return frozenset()  # the class of a Python object, or one in a notebook
    own, package = Path(origin), cls.__module__.partition(".")[0]
    home = own.parents[cls.__module__.count(".") + hasattr(module, "__path__")]
    loose = [folder for folder in (home, *map(Path, sys.path)) if not is_library(folder)]
    files = {own}
    waiting = list(_imports(own, home))
    while waiting:
        parts = waiting.pop().split(".")
        for root in [home] if parts[0] == package else [] if parts[0] == "eegplat" else loose:
            path = root.joinpath(*parts).absolute()
            for file in {path.parent / f"{path.name}.py", path / "__init__.py"} - files:
                if file.is_file():
                    files.add(file)
                    waiting += _imports(file, root.absolute())
    return frozenset(files)


@cache
def core_digest(*folders: str) -> str:
    return _files_digest(file for folder in folders for file in (_CORE / folder).rglob("*.py"))


@cache
def library_versions(package: str) -> dict[str, str]:
    """The installed version of a package and of each library that it asks for."""
    try:
        wanted = [line for line in metadata.requires(package) or [] if not re.search("extra == .dev", line)]
    except metadata.PackageNotFoundError:
        return {}
    versions = {}
    for name in sorted({package, *(re.split(r"[^\w.-]", line)[0].lower() for line in wanted)}):
        try:
            versions[name] = metadata.version(name)
        except metadata.PackageNotFoundError:
            continue
    return versions


def is_library(folder: Path) -> bool:
    return folder.name in ("site-packages", "dist-packages") or folder.is_relative_to(
        sysconfig.get_path("stdlib")
    )


def _files_digest(files: Iterable[Path]) -> str:
    total = hashlib.sha256()
    for file in sorted(files):
        total.update(file.read_bytes())
        # A file edited since this process started may not be the code that runs: match nothing stored.
        if _STARTED < file.stat().st_mtime <= time.time():
            total.update(uuid.uuid4().bytes)
    return total.hexdigest()[:32]


def _imports(file: Path, root: Path) -> Iterator[str]:
    """Every name that the file imports, also inside functions. Some are modules."""
    folders = file.relative_to(root).parent.parts
    for node in ast.walk(ast.parse(file.read_bytes())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = folders[: len(folders) - node.level + 1] if node.level else ()
            module = ".".join([*base, *filter(None, [node.module])])
            yield module
            yield from (f"{module}.{alias.name}" for alias in node.names)


def file_digest(file: Path) -> str:
    """Of the content. It is read once a process while the file stays as it is."""
    status = file.stat()
    # Two edits within the clock's resolution would look like one, so a fresh file is always read.
    fresh = time.time() - max(status.st_mtime, status.st_ctime) < 2
    read = _content_digest.__wrapped__ if fresh else _content_digest
    return read(file, status.st_size, status.st_mtime_ns, status.st_ctime_ns)


@lru_cache(maxsize=100_000)
def _content_digest(file: Path, *state: int) -> str:
    with file.open("rb") as content:
        return hashlib.file_digest(content, "sha256").hexdigest()
