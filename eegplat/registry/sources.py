"""Digests of code and versions of libraries, which tell when an earlier result no longer applies."""

import ast
import hashlib
import json
import re
import sys
import time
import uuid
from collections.abc import Iterable, Iterator
from functools import cache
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
    """Of the class's module, and of all that it imports from its own package, at any depth."""
    module = sys.modules[cls.__module__]
    if loaded := getattr(module, "__source_digest__", None):
        return loaded
    package = cls.__module__.partition(".")[0]
    root = Path(module.__file__ or "").parents[cls.__module__.count(".") + hasattr(module, "__path__")]
    files: set[Path] = set()
    waiting = [cls.__module__]
    while waiting:
        path = root.joinpath(*waiting.pop().split("."))
        for file in {path.with_suffix(".py"), path / "__init__.py"} - files:
            if file.is_file():
                files.add(file)
                waiting += [name for name in _imports(file, root) if name.partition(".")[0] == package]
    return _files_digest(files)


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
