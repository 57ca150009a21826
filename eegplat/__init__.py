"""Classify psychiatric disorders from EEG, with scores that hold for new people.

The names exported here are the whole public interface. Each is imported on first use, so that
the command line starts without loading scikit-learn or MLflow.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from eegplat import numba_cache

numba_cache.provide_numba_cache()

_EXPORTS = {
    "errors": ["UserError", "require"],
    "notices": ["notice"],
    "problems": ["Problem"],
    "recordings.channels": ["channel_name", "channel_region"],
    "recordings.cohort": ["Cohort", "Entry"],
    "recordings.labelling.labels": ["read_labels"],
    "recordings.formats.plugged": ["FileContents"],
    "recordings.labelling.layout": ["Layout"],
    "recordings.signals": ["Recording", "Windows"],
    "recordings.tables": ["read_table"],
    "registry.formats": ["find_recordings", "read_recording"],
    "registry.hooks": ["hookimpl"],
    "registry.kinds": [
        "ChannelFeatures",
        "Classifier",
        "Dataset",
        "Features",
        "Format",
        "Preprocessing",
        "Selector",
        "TableDataset",
        "WindowClassifier",
    ],
    "workflows.compare": ["compare"],
    "workflows.features": ["features"],
    "workflows.inspect": ["inspect"],
    "stages.model": ["Model"],
    "stages.result": ["Result"],
    "workflows.predict": ["load_model", "predict"],
    "workflows.plugins": ["check_plugin", "list_plugins", "new_plugin"],
    "workflows.report": ["report"],
    "workflows.rerun": ["rerun"],
    "workflows.run": ["run"],
    "workflows.sweep": ["sweep"],
    "workflows.ui": ["ui"],
}
_MODULES = {name: module for module, names in _EXPORTS.items() for name in names}
__all__ = sorted(_MODULES)

if TYPE_CHECKING:
    from eegplat.errors import UserError as UserError
    from eegplat.errors import require as require
    from eegplat.notices import notice as notice
    from eegplat.problems import Problem as Problem
    from eegplat.recordings.channels import channel_name as channel_name
    from eegplat.recordings.channels import channel_region as channel_region
    from eegplat.recordings.cohort import Cohort as Cohort
    from eegplat.recordings.cohort import Entry as Entry
    from eegplat.recordings.formats.plugged import FileContents as FileContents
    from eegplat.recordings.labelling.labels import read_labels as read_labels
    from eegplat.recordings.labelling.layout import Layout as Layout
    from eegplat.recordings.signals import Recording as Recording
    from eegplat.recordings.signals import Windows as Windows
    from eegplat.recordings.tables import read_table as read_table
    from eegplat.registry.formats import find_recordings as find_recordings
    from eegplat.registry.formats import read_recording as read_recording
    from eegplat.registry.hooks import hookimpl as hookimpl
    from eegplat.registry.kinds import ChannelFeatures as ChannelFeatures
    from eegplat.registry.kinds import Classifier as Classifier
    from eegplat.registry.kinds import Dataset as Dataset
    from eegplat.registry.kinds import Features as Features
    from eegplat.registry.kinds import Format as Format
    from eegplat.registry.kinds import Preprocessing as Preprocessing
    from eegplat.registry.kinds import Selector as Selector
    from eegplat.registry.kinds import TableDataset as TableDataset
    from eegplat.registry.kinds import WindowClassifier as WindowClassifier
    from eegplat.stages.model import Model as Model
    from eegplat.stages.result import Result as Result
    from eegplat.workflows.compare import compare as compare
    from eegplat.workflows.features import features as features
    from eegplat.workflows.inspect import inspect as inspect
    from eegplat.workflows.plugins import check_plugin as check_plugin
    from eegplat.workflows.plugins import list_plugins as list_plugins
    from eegplat.workflows.plugins import new_plugin as new_plugin
    from eegplat.workflows.predict import load_model as load_model
    from eegplat.workflows.predict import predict as predict
    from eegplat.workflows.report import report as report
    from eegplat.workflows.rerun import rerun as rerun
    from eegplat.workflows.run import run as run
    from eegplat.workflows.sweep import sweep as sweep
    from eegplat.workflows.ui import ui as ui
else:

    def __getattr__(name: str) -> Any:
        if name == "__version__":
            return import_module("importlib.metadata").version("eegplat")
        if name not in _MODULES:
            raise AttributeError(f"module 'eegplat' has no attribute {name!r}")
        return getattr(import_module(f"eegplat.{_MODULES[name]}"), name)

    def __dir__() -> list[str]:
        return __all__
