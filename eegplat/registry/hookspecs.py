"""The hooks. Each returns plugin classes by the names that users will type."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import pluggy

if TYPE_CHECKING:
    from eegplat import Classifier, Dataset, Format, Preprocessing, Regressor, Selector, Transform
    from eegplat.kinds.features import FeaturePlugin

#: The kinds of plugin, in the order of a run. The base class of `features` is `eegplat.Features`, and so on.
KINDS = ("dataset", "format", "preprocessing", "features", "transform", "selector", "classifier", "regressor")

hookspec = pluggy.HookspecMarker("eegplat")
hookimpl = pluggy.HookimplMarker("eegplat")


@hookspec
def eegplat_dataset() -> Mapping[str, type[Dataset]] | None:
    """Choices for `dataset=`."""


@hookspec
def eegplat_format() -> Mapping[str, type[Format]] | None:
    """Readers of further file formats. Each is used for the files that it claims."""


@hookspec
def eegplat_preprocessing() -> Mapping[str, type[Preprocessing]] | None:
    """Choices for `preprocessing=`."""


@hookspec
def eegplat_features() -> Mapping[str, type[FeaturePlugin]] | None:
    """Choices for `features=`."""


@hookspec
def eegplat_transform() -> Mapping[str, type[Transform]] | None:
    """Choices for `transform=`."""


@hookspec
def eegplat_selector() -> Mapping[str, type[Selector]] | None:
    """Choices for `selector=`."""


@hookspec
def eegplat_classifier() -> Mapping[str, type[Classifier]] | None:
    """Choices for `classifier=`."""


@hookspec
def eegplat_regressor() -> Mapping[str, type[Regressor]] | None:
    """Choices for `regressor=`."""
