"""The built-in plugins. Each public module in a kind's folder is one plugin, named like its file."""

import pkgutil
from importlib import import_module

import eegplat


def _plugins_in(folder: str, *kinds: type) -> dict[str, type]:
    package = import_module(f"{__name__}.{folder}")
    names = [found.name for found in pkgutil.iter_modules(package.__path__) if found.name[0] != "_"]
    modules = {name: import_module(f"{package.__name__}.{name}") for name in names}
    return {
        name: value
        for name, module in modules.items()
        for value in vars(module).values()
        if isinstance(value, type) and issubclass(value, kinds) and value.__module__ == module.__name__
    }


@eegplat.hookimpl
def eegplat_dataset() -> dict[str, type]:
    return _plugins_in("datasets", eegplat.Dataset)


@eegplat.hookimpl
def eegplat_preprocessing() -> dict[str, type]:
    return _plugins_in("preprocessing", eegplat.Preprocessing)


@eegplat.hookimpl
def eegplat_features() -> dict[str, type]:
    return _plugins_in("features", eegplat.Features, eegplat.RecordingFeatures, eegplat.FittedFeatures)


@eegplat.hookimpl
def eegplat_selector() -> dict[str, type]:
    return _plugins_in("selectors", eegplat.Selector)


@eegplat.hookimpl
def eegplat_classifier() -> dict[str, type]:
    return _plugins_in("classifiers", eegplat.Classifier)


@eegplat.hookimpl
def eegplat_transform() -> dict[str, type]:
    return _plugins_in("transforms", eegplat.Transform)


@eegplat.hookimpl
def eegplat_regressor() -> dict[str, type]:
    return _plugins_in("regressors", eegplat.Regressor)
