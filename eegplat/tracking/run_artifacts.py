"""A stored run's artifacts, read once and in the shapes that a report needs."""

from dataclasses import dataclass
from functools import cached_property
from io import BytesIO
from typing import Any

import numpy as np
import pandas as pd

from eegplat.audit.finding import Finding
from eegplat.errors import UserError
from eegplat.statistics.classification import decided
from eegplat.tracking.runs import StoredRun
from eegplat.tracking.stored_votes import read_votes, scored_by_site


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
    def votes(self) -> pd.DataFrame:
        """One row a classifier's vote: repeat, voter, subject, fold, label, `p_<class>` and `decided`."""
        votes, names = read_votes(self.run), np.array(self.classes, object)
        columns = {name: getattr(votes, name) for name in ("repeat", "voter", "subject", "fold")}
        columns |= dict(zip(votes.target.prediction_columns, votes.predicted.T, strict=True))
        columns |= {"label": names[votes.outcome], "decided": names[decided(votes.predicted)]}
        return pd.DataFrame(columns).sort_values(["repeat", "voter"], ignore_index=True)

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
        """The group statistics, without the apostrophes that guard their text from spreadsheets."""
        content = BytesIO(self.run.read("group_statistics.csv"))
        try:
            table = pd.read_csv(content, converters={"feature": str, "group": str})
            for name in ("feature", "group"):
                table[name] = table[name].str.replace(r"^'([=+\-@\t\r])", r"\1", regex=True)
        except (ValueError, KeyError) as error:
            raise UserError(
                f"The group_statistics.csv of the run {self.run.run_id} is damaged. "
                "`eegplat rerun` makes the run again."
            ) from error
        return table

    @property
    def classes(self) -> list[str]:
        return self.provenance["classes"]

    @property
    def contrasted(self) -> list[str]:
        """The classes that are set against the others: the positive one of two, or else each."""
        return self.classes if len(self.classes) > 2 else [self.provenance["positive"]]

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
    def by_site(self) -> bool:
        """Whether each score is a mean over sites."""
        return scored_by_site(self.run)

    @property
    def voter(self) -> str:
        return "recording" if self.provenance["labels_vary"] else "subject"

    @property
    def repeats(self) -> int:
        return self.votes["repeat"].nunique()

    @property
    def chance(self) -> float:
        return 1 / len(self.classes)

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
