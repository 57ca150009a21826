"""A stored run's artifacts, read once and in the shapes that a report needs."""

from dataclasses import dataclass
from functools import cached_property
from io import BytesIO
from typing import Any

import numpy as np
import pandas as pd

from eegplat.audit.finding import Finding
from eegplat.errors import UserError
from eegplat.evaluation.targets import Target, stored_target
from eegplat.statistics.classification import decided
from eegplat.tracking.runs import StoredRun
from eegplat.tracking.stored_votes import read_votes


@dataclass(frozen=True)
class RunArtifacts:
    run: StoredRun

    @cached_property
    def provenance(self) -> dict[str, Any]:
        return self.run.json("provenance.json")

    @cached_property
    def config(self) -> dict[str, Any]:
        return self.run.config()

    @cached_property
    def target(self) -> Target:
        return stored_target(self.provenance)

    @cached_property
    def votes(self) -> pd.DataFrame:
        """One row a vote: repeat, voter, subject, fold, outcome, and the target's prediction columns.

        `group` names the site or cohort that it is scored within. A classifier's votes also have `label` and
        `decided`.
        """
        votes, names = read_votes(self.run), np.array(self.classes, object)
        columns = {name: getattr(votes, name) for name in ("repeat", "voter", "subject", "fold", "outcome")}
        columns |= dict(zip(votes.target.prediction_columns, votes.predicted.T, strict=True))
        if self.classes:
            columns |= {"label": names[votes.outcome], "decided": names[decided(votes.predicted)]}
        groups = {
            "site": votes.fold.astype(str),
            "cohort": [name.partition("/")[0] for name in votes.subject],
        }
        table = pd.DataFrame(columns).assign(group=groups.get(self.group_word, ""))
        return table.sort_values(["repeat", "voter"], ignore_index=True)

    @cached_property
    def subject_results(self) -> pd.DataFrame:
        """By subject and label: the mean probability of that `own` class, and the share of `right` votes."""
        votes = self.votes
        own = votes[self.target.prediction_columns].to_numpy()[np.arange(len(votes)), votes["outcome"]]
        table = votes.assign(own=own, right=votes["decided"] == votes["label"])
        table = table.groupby(["label", "subject"], as_index=False)[["own", "right"]].mean()
        return table.sort_values(["label", "own"], ignore_index=True)

    @cached_property
    def residuals(self) -> pd.DataFrame:
        """By voter: the true `outcome`, and the `estimate` and `residual`, averaged over repeats."""
        table = self.votes.groupby("voter")[["outcome", "estimate"]].mean()
        return table.assign(residual=table["estimate"] - table["outcome"])

    @cached_property
    def covariates(self) -> pd.DataFrame | None:
        """One row a recording: subject, recording, any label, and the covariates. Older runs have none."""
        return self.run.table("covariates.parquet") if self.run.has("covariates.parquet") else None

    @cached_property
    def z_scores(self) -> pd.DataFrame | None:
        """As `means`, of the held-out rows after a transform that gives z-scores."""
        kept = self.config.get("transform") and self.run.has("transformed_means.parquet")
        return self.run.table("transformed_means.parquet") if kept else None

    @cached_property
    def reliance(self) -> pd.DataFrame | None:
        """The score that is lost without each channel and band, by its name, if the run measured it."""
        if not any(name.startswith("reliance/") for name in self.run.metrics):
            return None
        return self._csv("reliance.csv", "name").set_index("name")

    @cached_property
    def quality(self) -> pd.DataFrame | None:
        """What feature plugins recorded about their own measurements, with one row a recording."""
        return self._csv("quality.csv", "subject", "recording") if self.run.has("quality.csv") else None

    @cached_property
    def choices(self) -> dict[str, Any]:
        """What each of the `folds` decided, and the `final` model."""
        return self.run.json("folds.json")

    @cached_property
    def findings(self) -> list[Finding]:
        audited = "audit/alarms" in self.run.metrics
        return [Finding(**item) for item in self.run.json("audit.json")] if audited else []

    @cached_property
    def means(self) -> pd.DataFrame:
        """Each feature's mean, indexed by subject and label."""
        return self.run.table("subject_means.parquet")

    @cached_property
    def statistics(self) -> pd.DataFrame:
        """Each feature's test against the outcome."""
        return self._csv("group_statistics.csv", "feature", "group")

    def _csv(self, artifact: str, *texts: str) -> pd.DataFrame:
        """Read a table, without the apostrophes that guard its columns of text from spreadsheets."""
        content = BytesIO(self.run.read(artifact))
        try:
            table = pd.read_csv(content, converters=dict.fromkeys(texts, str))
            for name in texts:
                table[name] = table[name].str.replace(r"^'([=+\-@\t\r])", r"\1", regex=True)
        except (ValueError, KeyError) as error:
            raise UserError(
                f"The {artifact} of the run {self.run.run_id} is damaged. `eegplat rerun` makes the run "
                "again."
            ) from error
        return table

    @property
    def classes(self) -> list[str]:
        """The classes that are predicted. A numeric target has none."""
        return self.provenance.get("classes", [])

    @property
    def cohorts(self) -> list[str]:
        """The names of a pool's cohorts. Any other run has none."""
        return self.provenance.get("cohorts", [])

    @property
    def conditions(self) -> dict[str, Any]:
        """The options `conditions`, if the run combined a person's recordings."""
        options = self.provenance.get("conditions") or self.config.get("conditions", {})
        return options if options.get("by") else {}

    @property
    def adapted(self) -> bool:
        """Whether a transform used the unlabelled people of a test site."""
        return "true" in (self.run.tags.get("adapted"), self.provenance.get("tags", {}).get("adapted"))

    @property
    def has_window_scores(self) -> bool:
        return any(name.startswith("window/") for name in self.run.metrics)

    @property
    def contrasted(self) -> list[str]:
        """The classes that are set against the others: the positive one of two, or else each."""
        return [self.provenance["positive"]] if len(self.classes) == 2 else self.classes

    def contrast(self, group: str) -> str:
        others = [name for name in self.classes if name != group]
        return f"{group} against {'the rest' if others[1:] else others[0]}"

    @property
    def has_features(self) -> bool:
        """False for a learner on windows, whose run has no `means` and no `statistics`."""
        return bool(self.config["features"]) or not self.provenance["signals"]

    @property
    def balanced(self) -> bool:
        """Whether training weighed the classes equally, as did every run that lacks the option."""
        return self.config.get("balance", True)

    @property
    def group_word(self) -> str:
        """`site` or `cohort` if each score is a mean within those, and otherwise empty."""
        if self.config["protocol"]["name"] == "leave_one_site_out":
            return "site" * bool(self.run.metrics.get("n_sites_scored"))
        return "cohort" * bool(self.run.metrics.get("n_cohorts_scored"))

    @property
    def voter(self) -> str:
        return "recording" if self.provenance["labels_vary"] else "subject"

    @property
    def repeats(self) -> int:
        return self.votes["repeat"].nunique()

    @property
    def averaged(self) -> str:
        """The end of a caption's sentence, if the run has several repeats."""
        return f", averaged over {self.repeats} repeats" * (self.repeats > 1)

    @property
    def chance(self) -> float:
        return self.target.chance

    @property
    def simulated(self) -> bool:
        return self.run.tags["simulated"] == "true"

    @property
    def data_stamp(self) -> str:
        """For a figure of the data, which no split affects."""
        return "Simulated data" * self.simulated

    @property
    def stamp(self) -> str:
        """For a figure of what came out of the folds."""
        return "; ".join(filter(None, [self.data_stamp, "LEAKY split" * self.run.leaky]))
