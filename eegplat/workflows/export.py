"""Writing a model that a collaborator can use without the store."""

import shutil
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from eegplat.argument_types import checks_types
from eegplat.errors import UserError, listed
from eegplat.messages.notices import collecting, notice
from eegplat.objects.saved import registry_with
from eegplat.prediction.familiarity import PROFILE
from eegplat.prediction.model import Model
from eegplat.registry.options import absolute
from eegplat.registry.plugin import Plugin
from eegplat.tracking.export.card import CARD_FILE, HOLDS_ROWS, Card
from eegplat.tracking.export.contents import are_ids, holders_of_rows, private_texts
from eegplat.tracking.export.description import portable
from eegplat.tracking.mlmodel import covariates_of, input_names
from eegplat.tracking.saved_models import find_model
from eegplat.tracking.serialisation import DESCRIPTION_FILE, MODEL_FILES, undeclared, write_alone
from eegplat.tracking.store import Store
from eegplat.tracking.stored_run import StoredRun
from eegplat.workflows.predict import usable


@checks_types
def export(
    run: str,
    output: str | Path,
    *,
    store: str | Path | None = None,
    plugins: Iterable[str | Path | Plugin] = (),
    trust: Collection[str] = (),
) -> Path:
    """Write a run's model into a folder that `predict` and `load_model` open without a store.

    The folder holds no path of this machine and no subject id. Its MODEL_CARD.md gives the cohort, the
    scores, the input and the limits. A notice and the card say if the model contains training rows.

    Args:
        run: The run or the model, as for `load_model`. So are `store`, `plugins` and `trust`.
        output: A new or empty folder, or an earlier export, which is replaced.

    Returns:
        The folder.

    Example:
        >>> eegplat.load_model(eegplat.export("latest", "screening-model")).classes
        ['control', 'patient']
    """
    folder, saved = _checked_output(output), find_model(Store(store), run)
    with collecting():  # the card says these things
        model = usable(saved, registry_with(plugins), trust)
    ids = _ids_of(saved.run)
    _refuse_private(model, ids)
    shared = portable(saved.description, saved.tags, model._plugins, ids)
    counts = saved.run.metrics if saved.run else {}
    sizes = [int(counts.get(f"n_{unit}", 0)) for unit in ("windows", "recordings", "subjects")]
    holders = holders_of_rows(model.pipeline, sizes)
    with _written_whole(folder) as draft:
        used = [model._plugins.find(*key.split(".")) for key in saved.description["versions"]]
        types = write_alone(draft, saved.content, shared.description, used)
        for place, file in shared.files.items():
            _copy(file, draft / place)
        card = Card(
            description=shared.description,
            run=saved.run,
            ids=ids,
            holds_rows=bool(holders),
            has_limits=hasattr(model.pipeline, PROFILE),
            trust=undeclared(types, model._plugins),
        )
        (draft / CARD_FILE).write_text(card.text(), "utf-8")
    if holders:
        notice(f"{HOLDS_ROWS}. They are in {listed(holders)}", serious=True, code="model_holds_rows")
    for file in shared.files.values():
        notice("A file that the method reads was copied in", example=file.name, code="model_holds_file")
    for option in shared.dropped:
        notice("An option that names subjects was left out", example=option, code="model_option_left_out")
    return folder


def _ids_of(run: StoredRun | None) -> set[str]:
    """Of every subject and recording that the run knew, also without the name of their cohort."""
    if run is None:
        return set()
    facts, tested = run.json("provenance.json"), run.table("predictions.parquet")
    ids = {*tested["subject"], *tested["recording"], *facts.get("people", ()), *facts.get("excluded", ())}
    return {form for name in map(str, ids) for form in (name, name.partition("/")[2] or name)}


def _refuse_private(model: Model, ids: Collection[str]) -> None:
    """What the model needs for its answers cannot be taken out."""
    saved = model.description
    harmless = {*model.classes, *input_names(saved), *saved["columns"], *saved.get("readers", ())}
    found = private_texts(model.pipeline, ids, harmless)
    levels = covariates_of(saved)
    found += [f"subject ids as the levels of {name}" for name in levels if are_ids(levels[name], ids)]
    if found:
        raise UserError(
            f"The model cannot be exported, since it holds {listed(found)}. "
            "Train it without that covariate or plugin."
        )


def _checked_output(output: str | Path) -> Path:
    folder = absolute(output)
    if folder.exists() and not folder.is_dir():
        raise UserError(f"The output {folder} is a file, and must be a folder. Choose another.")
    held = {path.name for path in folder.iterdir()} if folder.exists() else set()
    if held and not {CARD_FILE, DESCRIPTION_FILE} <= held <= {*MODEL_FILES, CARD_FILE, "files"}:
        raise UserError(
            f"The folder {folder} holds other files than an exported model's. Name a new or empty folder."
        )
    return folder


@contextmanager
def _written_whole(folder: Path) -> Iterator[Path]:
    """A draft whose files replace the folder's only if nothing goes wrong. The folder may be the current."""
    folder.parent.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(prefix=f".{folder.name}.", dir=folder.parent) as scratch:
        yield Path(scratch)
        folder.mkdir(exist_ok=True)
        shutil.rmtree(folder / "files", ignore_errors=True)
        for path in Path(scratch).iterdir():
            path.replace(folder / path.name)


def _copy(file: Path, target: Path) -> None:
    if not file.is_file():
        state = "is a folder" if file.is_dir() else "does not exist any more"
        raise UserError(f"The model cannot be exported, since it reads {file}, which {state}.")
    target.parent.mkdir(parents=True, exist_ok=True)
    shutil.copyfile(file, target)
