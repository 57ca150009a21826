"""Finding plugins: in installed packages, in local files, and among the objects of a Python call."""

import os
import re
import sys
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from copy import copy
from dataclasses import dataclass, field, replace
from functools import cache, lru_cache, partial
from importlib import metadata
from inspect import isabstract
from pathlib import Path
from types import ModuleType
from typing import Any, Generic, TypeVar

import pluggy

from eegplat.errors import UserError, listed, unknown
from eegplat.messages.notices import notice
from eegplat.registry import hookspecs
from eegplat.registry.hookspecs import KINDS
from eegplat.registry.object_digests import object_digest
from eegplat.registry.options import absolute, options_of, validated, values_of
from eegplat.registry.plugin import Format, Plugin
from eegplat.registry.sources import code_digest, digest, file_digest, library_versions

Kind = TypeVar("Kind", bound=Plugin, covariant=True)
#: The kinds of which a run takes several, with options at `<kind>.<name>.<option>`.
CHAINED = ("preprocessing", "features", "transform", "selector")
#: The `package` of a plugin that was given as an object.
OBJECT = "Python object"


@dataclass(frozen=True)
class Registered:
    """A plugin class under its name, and where it came from.

    A data set also knows the `formats` at hand. One that was made from objects has them in `held`, by the
    attribute that its instances get them as.
    """

    kind: str
    name: str
    cls: type
    package: str
    version: str
    formats: tuple["Registered", ...] = field(default=(), compare=False, repr=False)
    held: Mapping[str, Any] = field(default_factory=dict, compare=False, repr=False)

    @property
    def prefix(self) -> str:
        """What precedes an option's name on the command line."""
        return f"{self.kind}.{self.name}." if self.kind in CHAINED else f"{self.kind}."

    @property
    def source(self) -> str:
        """A digest of the plugin's code."""
        return code_digest(self.cls)

    def configured(
        self, values: Mapping[str, Any], asked: Collection[str] = (), prefix: str = ""
    ) -> "Step[Any]":
        """The plugin with these options, of which the user set `asked` herself."""
        plugin: Plugin = validated(self.cls, values, prefix or self.prefix)
        object.__setattr__(plugin, "_asked", frozenset(asked))
        if self.package == OBJECT:
            hold(plugin, self.held)
            self._warn_if_edited()
        libraries = library_versions("eegplat") | library_versions(self.package)
        if self.kind == "dataset":  # it names its own files, recording by recording
            # It carries them to the workers, which cannot import a local plugin file.
            object.__setattr__(plugin, "_format_plugins", tuple(origin.cls() for origin in self.formats))
            readers = [origin.configured({}).code for origin in self.formats]
            return Step(self, plugin, digest(self.source, libraries, readers))
        named = [getattr(plugin, name) for name in options_of(self.cls)]
        files = [file_digest(value) for value in named if isinstance(value, Path) and value.is_file()]
        if self.package == OBJECT:  # its paths may also be texts, or stand in a list
            files.append(object_digest(named))
        return Step(self, plugin, digest(self.source, libraries, files))

    def _warn_if_edited(self) -> None:
        """A model outlives its call, and the functions and variables that its plugin names may change."""
        is_applied_later = self.kind in ("preprocessing", "features") and self not in given_objects()
        if is_applied_later and object_digest(vars(self.cls)["_object"]) != self.source:
            notice(
                f"The plugin {self.name} uses a function or a variable that may have changed since the run, "
                "so it may no longer compute what the model learnt from. Run again to be sure",
                serious=True,
                code="object_edited",
                fields={"plugin": self.name},
            )


def hold(plugin: Plugin, held: Mapping[str, Any]) -> None:
    """Give a plugin the data that it holds, as attributes. Whatever stands for a file becomes a path."""
    vars(plugin).update(
        {key: Path(item) if isinstance(item, os.PathLike) else item for key, item in held.items()}
    )
    vars(plugin).update({"_held": held} if held else {})


@dataclass(frozen=True)
class Step(Generic[Kind]):
    """A plugin with its options set. `code` digests its source, its libraries and the files it is given."""

    origin: Registered
    plugin: Kind
    code: str

    @property
    def name(self) -> str:
        return self.origin.name

    def identity(self, ignoring: Collection[str] = ()) -> list[Any]:
        """All that decides what the plugin does."""
        options = values_of(self.plugin).items()
        return [
            self.name,
            self.code,
            [(k, repr(v), self.plugin.asked_for(k)) for k, v in options if k not in ignoring],
        ]

    def changed(self, values: Mapping[str, Any]) -> "Step[Kind]":
        return self.origin.configured(values_of(self.plugin) | dict(values))


class Registry:
    """The plugins at hand. One that fails to load goes into `failures`, and the rest still work."""

    def __init__(self, files: Iterable[tuple[Path, bytes]]) -> None:
        self.plugins: list[Registered] = []
        self.failures: list[str] = []
        # pluggy's own loader stops at the first broken package, and skips a repeated name in silence.
        for point in metadata.entry_points(group="eegplat"):
            package, version = (point.dist.name, point.dist.version) if point.dist else (point.value, "")
            try:
                self._add(point.load, package, version)
            except (Exception, SystemExit) as error:
                self.failures.append(f"The plugin package {package} failed to load: {_cause(error)}")
        for file, source in files:
            try:
                self._add(partial(_module_from, file, source), file.name, digest(source.hex())[:8])
            except (Exception, SystemExit) as error:
                self.failures.append(f"The plugin file {file} failed to load: {_cause(error)}")
        formats = tuple(plugin for plugin in self.plugins if plugin.kind == "format")
        self.plugins = [replace(p, formats=formats) if p.kind == "dataset" else p for p in self.plugins]
        self.formats: tuple[Format, ...] = tuple(origin.cls() for origin in formats)

    def including(self, objects: Iterable[Registered]) -> "Registry":
        """Make a copy with these objects among its plugins. Each replaces any plugin of its name."""
        formats = tuple(plugin for plugin in self.plugins if plugin.kind == "format")
        added = {(p.kind, p.name): replace(p, formats=formats) if p.kind == "dataset" else p for p in objects}
        wider = copy(self)
        wider.plugins = [*(p for p in self.plugins if (p.kind, p.name) not in added), *added.values()]
        return wider

    def of_kind(self, kind: str) -> dict[str, Registered]:
        return {plugin.name: plugin for plugin in self.plugins if plugin.kind == kind}

    def find(self, kind: str, name: str) -> Registered:
        if clash := self.clashes().get((kind, name)):
            raise UserError(clash)
        if name not in (available := self.of_kind(kind)):
            raise UserError(" ".join([str(unknown(kind, name, available)), *self.failures]))
        return available[name]

    def clashes(self) -> dict[tuple[str, str], str]:
        """A message for each name that several packages claim."""
        packages: dict[tuple[str, str], list[str]] = {}
        for plugin in self.plugins:
            packages.setdefault((plugin.kind, plugin.name), []).append(plugin.package)
        return {
            (kind, name): f"Two {kind} plugins are called '{name}': those of {' and '.join(sorted(owners))}. "
            "Rename or uninstall one."
            for (kind, name), owners in packages.items()
            if len(owners) > 1
        }

    def _add(self, load: Callable[[], object], package: str, version: str) -> None:
        manager = pluggy.PluginManager("eegplat")
        manager.add_hookspecs(hookspecs)
        manager.register(load())
        manager.check_pending()
        found = [
            Registered(kind, name, cls, package, version)
            for kind in KINDS
            for offered in getattr(manager.hook, f"eegplat_{kind}")()
            for name, cls in offered.items()
        ]
        if not found:
            raise UserError(
                "it offers no plugin. Add a function like eegplat_features under @eegplat.hookimpl."
            )
        for plugin in found:
            check_shape(plugin)
        self.plugins += found


_given: ContextVar[Sequence[Registered]] = ContextVar("given_objects", default=())


def given_objects() -> Sequence[Registered]:
    """List the objects of the Python call that is under way."""
    return _given.get()


@contextmanager
def giving(objects: Sequence[Registered]) -> Iterator[None]:
    """Inside the block, `registry` offers these objects too."""
    token = _given.set(objects)
    try:
        yield
    finally:
        _given.reset(token)


def registry(files: Iterable[str | Path] = ()) -> Registry:
    """The installed plugins, those in these files and in the files of EEGPLAT_PLUGINS, and given objects."""
    named = [*files, *filter(None, os.environ.get("EEGPLAT_PLUGINS", "").split(os.pathsep))]
    paths = sorted({absolute(file).resolve() for file in named})
    if missing := [path for path in paths if not path.is_file()]:
        raise UserError(f"The plugin file {listed(missing)} does not exist. Give the path of a .py file.")
    found = _registry(tuple((path, path.read_bytes()) for path in paths)) if paths else _installed()
    return found.including(given_objects()) if given_objects() else found


@cache
def _installed() -> Registry:
    """Kept apart, so that asking for these in the middle of a run does not unload its local files."""
    return Registry(())


@lru_cache(maxsize=1)
def _registry(files: tuple[tuple[Path, bytes], ...]) -> Registry:
    return Registry(files)


def _module_from(file: Path, source: bytes) -> ModuleType:
    """Saved models name the module, so its name follows the file's name and not its folder."""
    import cloudpickle

    module = ModuleType("eegplat_local_" + re.sub(r"\W", "_", file.stem))
    vars(module).update(__file__=str(file), __source_digest__=digest(source.hex()))
    sys.modules[module.__name__] = module
    exec(compile(source, file, "exec"), vars(module))
    cloudpickle.register_pickle_by_value(module)
    return module


def check_shape(plugin: Registered) -> None:
    cls = plugin.cls
    if not re.fullmatch(r"[A-Za-z]\w*", plugin.name, re.ASCII) or plugin.name in ("none", "null"):
        raise UserError(f"'{plugin.name}' cannot be a plugin's name. Use letters, digits and underscores.")
    if not (isinstance(cls, type) and getattr(cls, "_kind", "") == plugin.kind):
        raise UserError(f"'{plugin.name}' must be a class that inherits from eegplat.{plugin.kind.title()}.")
    if isabstract(cls):
        raise UserError(
            f"'{plugin.name}' lacks the method {listed(sorted(vars(cls)['__abstractmethods__']))}."
        )
    declared = [
        name for name, hint in vars(cls).get("__annotations__", {}).items() if "ClassVar" not in str(hint)
    ]
    if declared and "__dataclass_fields__" not in vars(cls):
        raise UserError(f"'{plugin.name}' has options, so it needs the decorator @dataclass(frozen=True).")
    if "name" in options_of(cls):
        raise UserError(f"'{plugin.name}' has an option called `name`, which is reserved. Rename it.")
    if issubclass(cls, Format):
        _check_format(plugin.name, cls)


def _check_format(name: str, cls: type[Format]) -> None:
    endings = cls.extensions if isinstance(cls.extensions, tuple | list) else ()
    if options := [option for option in options_of(cls) if option != "extensions"]:
        raise UserError(f"'{name}' has the option {listed(options)}, but no run can set a format's options.")
    if not endings or not all(isinstance(end, str) and re.fullmatch(r"(\.\w+)+", end) for end in endings):
        raise UserError(f"'{name}' must list its files' endings with their dots: extensions = ('.abc',).")


def _cause(error: BaseException) -> str:
    return str(error) if isinstance(error, UserError) else f"{type(error).__name__}: {error}."
