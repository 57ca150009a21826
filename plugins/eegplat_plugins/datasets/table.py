"""A ready table of features."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import eegplat
from eegplat_plugins.datasets import _table_offers as offers
from eegplat_plugins.datasets._table_columns import EACH_ROW, ROLES, USUAL, plain
from eegplat_plugins.datasets._table_file import TableFile


@dataclass(frozen=True)
class Table(TableFile):
    """Features that are already computed: one row a window or a person, as `eegplat features` writes them.

    `path` is a CSV, Excel or Parquet file with a subject column; `subject_column`, `label_column` and `sheet`
    say where, if their names are unusual; `subject_column=row` makes each row a person. `sheet` may list
    several sheets, and `labels` names a second table with the classes or covariates. Columns of EEG measures
    are the features; age, scores and the like are covariates, as are those in `covariates`. `features` names
    them instead, with * for any text and `auto` for the default ones: [auto,age]. `pivot` names the columns,
    such as the channel, whose rows become columns. `missing` lists the codes for no value, such as 999.
    `threshold` splits a score into low and high. `classes` keeps or merges classes, and `where` keeps rows by
    covariate. `labels_vary` allows a subject several labels, and `ids_per_class` says that each class numbers
    its own people. `max_cells` and `max_archive_mb` limit the size.
    """

    listing_options = ("path", "threshold", "positive", "classes", "labels")

    def cohort(self) -> eegplat.Cohort:
        if "_own" in vars(self) and self._own.reserved != eegplat.reserved_columns():
            del vars(self)["_own"]
        cohort = self._labelled()
        if self.labels:
            cohort = self._joined(cohort, self.labels)
        elif eegplat.reserved_columns().needs_labels and not cohort.problems:
            cohort = self._with_offer_of_labels(cohort)
        self._announce_columns(cohort.label_source)
        # The table's own columns have chosen rows already. Those of the label table choose people.
        where = {
            k: values for k, values in self.where.items() if plain(k) not in map(plain, self._own.columns)
        }
        return eegplat.Layout(classes=self.classes, where=where).select(cohort)

    def _labelled(self) -> eegplat.Cohort:
        """List the recordings, with the labels and covariates of the feature table itself."""
        own, file, reserved = self._own, self._file, eegplat.reserved_columns()
        people = own.about.drop_duplicates(["file", "subject", *filter(None, [own.label])])
        cohort = eegplat.read_labels(
            people,
            [eegplat.Entry("", recording, files=(file,)) for recording in people["file"].unique()],
            subject_column="subject",
            label_column=own.label,
            label_is_guessed=self.label_column is None,
            threshold=self.threshold if own.label or not self.labels else None,
            positive=self.positive,
            sheet=self.sheet,
            missing=self.missing,
            need_labels=False,
            source=file.name,
        )
        # A second column of classes, such as `diagnosis` beside `label`, would look like a confound.
        spare = {
            name for name in people if own.label and plain(name) in ROLES["label"] and name not in reserved
        }
        entries = [
            replace(
                entry,
                label=entry.label if own.label or not self.labels else None,
                covariates={name: value for name, value in entry.covariates.items() if name not in spare},
            )
            for entry in cohort.entries
        ]
        problems = offers.with_table_remedies(cohort.problems, set(people["subject"]))
        return replace(
            cohort,
            entries=entries,
            title=own.listing.title,
            labels_vary=self.labels_vary,
            files_are_people=self.subject_column == EACH_ROW,
            problems=[*own.listing.problems, *(cohort.problems if self.labels_vary else problems)],
            excluded={**own.listing.excluded, **cohort.excluded},
        )

    def _joined(self, cohort: eegplat.Cohort, labels: Path) -> eegplat.Cohort:
        """Add the labels and covariates of a second table. An option names a column of either table."""
        if not cohort.entries:
            return cohort
        is_labelled = any(entry.label for entry in cohort.entries)
        expected = [*USUAL, *filter(None, (self.subject_column, self.label_column))]
        theirs = eegplat.read_table(
            labels, expected=expected, max_cells=self.max_cells, max_archive_mb=self.max_archive_mb
        )
        has_label = self.label_column is not None and plain(self.label_column) in map(plain, theirs)
        found = eegplat.read_labels(
            theirs,
            cohort.entries,
            subject_column=next(
                (name for name in theirs if plain(name) == plain(self.subject_column or "-")), None
            ),
            label_column=self.label_column if has_label or not is_labelled else None,
            threshold=None if is_labelled and not has_label else self.threshold,
            positive=self.positive,
            missing=self.missing,
            need_labels=False,
            source=Path(labels).name,
        )
        before = {entry.recording: entry.label for entry in cohort.entries}
        if is_labelled and any(entry.label != before[entry.recording] for entry in found.entries):
            eegplat.notice(
                f"The two tables give different labels. Those in {found.label_source} are used, and not "
                f"those in {cohort.label_source}",
                serious=True,
                code="two_label_sources",
            )
        return replace(
            cohort,
            entries=found.entries,
            positive=found.positive or cohort.positive,
            excluded={**cohort.excluded, **found.excluded},
            problems=[*cohort.problems, *found.problems],
            label_problems=cohort.label_problems
            if is_labelled and not found.label_source
            else found.label_problems,
            label_source=found.label_source or cohort.label_source,
        )

    def _with_offer_of_labels(self, cohort: eegplat.Cohort) -> eegplat.Cohort:
        """If there are no classes to learn, look for them in other sheets and in the tables nearby."""
        own, file = self._own, self._file
        classes = {entry.label for entry in cohort.entries}
        if self.sheet or self.label_column or (len(classes) > 1 and not cohort.label_problems):
            return cohort
        if alike := [sheet for sheet in own.other_sheets if self._has_the_features(sheet)]:
            return replace(cohort, label_problems=[offers.classes_in_sheets(own.sheets[0], alike, file)])
        if classes != {None} or any(getattr(problem, "remedy", ()) for problem in cohort.label_problems):
            return cohort
        nearby = [table for table in offers.tables_in(file.parent) if table != file]
        offer = eegplat.Layout().find_label_table(nearby, cohort.entries)
        return replace(cohort, label_problems=[offer]) if offer else cohort

    def _has_the_features(self, sheet: str) -> bool:
        with suppress(eegplat.UserError):
            measures = self._cells(self._file, sheet).select_dtypes(float)
            names = set(map(plain, self._own.features))
            return len(names & set(map(plain, measures))) > len(names) / 2
        return False

    def _announce_columns(self, label_source: str) -> None:
        name, taken = self._file.name, list(self._own.features)
        shown = ", ".join(taken if len(taken) <= 8 else [*taken[:3], "...", *taken[-2:]])
        eegplat.notice(
            f"The {len(taken)} features of {name} are the columns {shown}"
            if len(taken) > 1
            else f"The only feature of {name} is the column {shown}",
            code="table_features",
            fields={"file": name},
        )
        if others := [one for one in self._own.unasked if f"column {one} of {name}" not in label_source]:
            rest = f" and {len(others) - 40} more" if len(others) > 40 else ""
            hint = "".join(f" dataset.features=[auto,{one}] would add one." for one in self._own.numeric[:1])
            eegplat.notice(
                f"These columns of {name} are covariates, not features: "
                f"{', '.join(others[:40])}{rest}.{hint}",
                code="table_covariates",
                fields={"file": name},
            )
