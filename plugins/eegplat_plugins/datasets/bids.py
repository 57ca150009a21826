"""A tree in the Brain Imaging Data Structure."""

from collections import defaultdict
from dataclasses import dataclass, replace
from pathlib import Path

import eegplat
from eegplat_plugins.datasets._lab_files import LabFiles


@dataclass(frozen=True)
class Bids(LabFiles):
    """A BIDS tree, with labels and covariates from its participants.tsv.

    `label_column` names the classes there, if not group or diagnosis; `threshold` splits a score into
    low and high. `labels` takes another table in its place. `task` and `session` choose recordings, and
    `task` is needed where there are several. Bad channels, channel types, events and the mains frequency
    come from the sidecars. `channels`, `unit`, `line_freq` and the `max_` limits are as for `folder`.
    """

    path: Path
    task: tuple[str, ...] = ()
    session: tuple[str, ...] = ()
    labels: Path | None = None
    label_column: str | None = None
    threshold: float | None = None
    positive: str | None = None

    listing_options = ("path", "task", "session", "labels", "label_column", "threshold", "positive")

    def cohort(self) -> eegplat.Cohort:
        from mne_bids import get_entities_from_fname

        root = self._root()
        found = [eegplat.find_recordings(folder) for folder in sorted(root.glob("sub-*")) if folder.is_dir()]
        recordings = [files for each in found for files in each.recordings if "_eeg." in files[0].name]
        if not recordings:
            raise eegplat.UserError(
                f"dataset.path={root} has no files named like sub-01/eeg/sub-01_*_eeg.edf."
            )
        entities, problems = {}, []
        for files in recordings:
            try:
                entities[files] = get_entities_from_fname(files[0].name, on_error="ignore", verbose="error")
            except ValueError:
                problems.append(
                    f"{files[0]} is not named as BIDS requires. Rename it, or use dataset=folder."
                )
        for option in ("session", "task"):
            wanted = _chosen(option, getattr(self, option), {e[option] or "" for e in entities.values()})
            entities = {files: e for files, e in entities.items() if (e[option] or "") in wanted}

        entries = []
        for files, named in entities.items():
            name = files[0].relative_to(root)
            if name.parts[0] != f"sub-{named['subject']}":
                problems.append(f"{name.as_posix()} is in another subject's folder. Move or rename it.")
            entries.append(eegplat.Entry(name.parts[0], name.as_posix(), files=files))
        cohort = self._labelled(root, entries)
        problems += cohort.problems
        return replace(
            cohort, title=root.resolve().name, common_channels=self.common_channels, problems=problems
        )

    def _root(self) -> Path:
        """The folder that holds the subjects, which unzipping may have put one level down."""
        path = Path(self.path).expanduser()
        if not path.is_dir():
            raise eegplat.UserError(f"The folder {path} does not exist. Check dataset.path.")
        roots = {found.parent for found in list(path.glob("sub-*/")) or path.glob("[!_.]*/sub-*/")}
        if len(roots) != 1:
            raise eegplat.UserError(
                f"dataset.path={path} is not the root of a BIDS tree: it has no folders named sub-*. "
                "For other layouts, use dataset=folder."
            )
        return roots.pop()

    def _labelled(self, root: Path, entries: list[eegplat.Entry]) -> eegplat.Cohort:
        table = self.labels or root / "participants.tsv"
        if not (self.labels or self.label_column or self.threshold is not None or table.exists()):
            eegplat.notice("The tree has no participants.tsv, so there are no labels. See dataset.labels.")
            return eegplat.Cohort(entries, positive=self.positive)
        return eegplat.read_labels(
            table,
            entries,
            label_column=self.label_column,
            threshold=self.threshold,
            positive=self.positive,
            need_labels=self.labels is not None,
            max_archive_mb=self.max_archive_mb,
        )


def _chosen(option: str, given: tuple[str, ...], present: set[str]) -> set[str]:
    """The tasks or sessions to read. The command line turns `01` into `1`, so zeros do not count."""
    available = ", ".join(sorted(filter(None, present))) or "none"
    if not given and option == "task" and len(present) > 1:
        raise eegplat.UserError(
            f"The tree has the tasks {available}. Choose one, or list several, in dataset.task."
        )
    alike = defaultdict(set)
    for name in present:
        alike[name.lower().lstrip("0")].add(name)
    chosen = set()
    for name in (name.removeprefix("task-").removeprefix("ses-") for name in given):
        if not (found := {name} & present or alike[name.lower().lstrip("0")]):
            raise eegplat.UserError(f"dataset.{option}={name} fits no recording. Available: {available}.")
        chosen |= found
    return chosen or present
