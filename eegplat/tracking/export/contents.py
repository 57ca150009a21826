"""Looking through a fitted pipeline for what it holds of single people."""

from collections.abc import Collection, Iterator, Mapping
from typing import Any

import numpy as np

from eegplat.tracking.export.description import is_absolute

#: The attributes in which our estimators and scikit-learn's keep training rows.
ROW_ATTRIBUTES = ("support_vectors_", "rows_", "centres_", "_fit_X", "X_fit_", "X_train_")


def holders_of_rows(pipeline: Any, counts: Collection[int]) -> list[str]:
    """The classes in the pipeline that keep training rows.

    In a class that is not ours, that is also any matrix with a row for each of the run's windows,
    recordings or subjects, whose numbers are the `counts`.
    """
    found = []
    for owner, name, value in _attributes(pipeline):
        shape: tuple[int, ...] = getattr(value, "shape", ())
        if len(shape) < 2 or not shape[0]:
            continue
        is_ours = type(owner).__module__.partition(".")[0] in ("eegplat", "eegplat_plugins", "sklearn")
        by_size = not is_ours and shape[0] in counts and shape[0] != getattr(owner, "n_features_in_", None)
        if name in ROW_ATTRIBUTES or by_size:
            found.append(type(owner).__name__)
    return list(dict.fromkeys(found))


def private_texts(pipeline: Any, ids: Collection[str], harmless: Collection[str]) -> list[str]:
    """Say where the pipeline holds subject ids or a path. `harmless` are texts that may equal an id."""
    texts: dict[str, set[str]] = {}
    for owner, name, value in _attributes(pipeline):
        own = texts.setdefault(f"{type(owner).__name__}.{name}", set())
        if isinstance(value, str):
            own.add(value)
        elif getattr(getattr(value, "dtype", None), "kind", "") in ("U", "O"):
            own.update(item for item in np.ravel(value) if isinstance(item, str))
    return [
        *(f"subject ids in {place}" for place, own in texts.items() if are_ids(own - set(harmless), ids)),
        *(f"a path in {place}" for place, own in texts.items() if any(map(is_absolute, own))),
    ]


def are_ids(texts: Collection[str], ids: Collection[str]) -> bool:
    """Sites called 1 and 2 are no subjects, so short ids count only if there are many of them."""
    found = [text for text in texts if text in ids]
    return any(len(text) > 3 for text in found) or len(found) >= max(5, min(len(ids) // 4, 30))


def _attributes(root: Any) -> Iterator[tuple[Any, str, Any]]:
    """Every value under `root`, with the nearest object that holds it and the name of that attribute."""
    seen: dict[int, Any] = {}  # it keeps each value alive, so that no other gets its id
    waiting = [(root, "", root)]
    while waiting:
        owner, name, value = waiting.pop()
        if isinstance(value, str) or id(value) not in seen:
            yield owner, name, value
        if id(value) in seen or isinstance(value, str | type):
            continue
        seen[id(value)] = value
        if isinstance(value, Mapping):
            waiting += [(owner, name, item) for item in (*value.keys(), *value.values())]
        elif isinstance(value, list | tuple | set | frozenset):
            waiting += [(owner, name, item) for item in value]
        elif isinstance(value, np.ndarray):
            waiting += [(owner, name, item) for item in value.flat] if value.dtype == object else []
        elif hasattr(value, "__dict__") and not callable(value):
            waiting += [(value, key, item) for key, item in vars(value).items()]
