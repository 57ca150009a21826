"""The model card: what a collaborator must know before she relies on a model's answers."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from eegplat.audit.finding import Finding
from eegplat.messages.commands import command_line
from eegplat.tracking.export.description import mentions
from eegplat.tracking.mlmodel import covariates_of
from eegplat.tracking.stored_run import StoredRun

CARD_FILE = "MODEL_CARD.md"
HOLDS_ROWS = (
    "The model contains training rows: the features of single windows or people, without their ids. "
    "Share it only as you would share the data"
)
MOST_FEATURES = 30


@dataclass(frozen=True, kw_only=True)
class Card:
    """The card of one exported model.

    Attributes:
        description: The exported one, with its `tags`.
        run: The run that made the model. A registered model may have outlived it.
        ids: Those of the run's subjects and recordings, which the card must not hold.
        has_limits: Whether the model can tell an unfamiliar recording.
        trust: The types in the model that no plugin declares.
    """

    description: Mapping[str, Any]
    run: StoredRun | None
    ids: Collection[str]
    holds_rows: bool
    has_limits: bool
    trust: Sequence[str]

    def text(self) -> str:
        """In Markdown."""
        sections = {
            "Training data": self._cohort(),
            "Scores": self._scores(),
            "Input": self._input(),
            "Limits": (f"- {limit}" for limit in self._limits()),
            "Use": self._use(),
        }
        parts = [f"## {title}\n\n" + "\n".join(lines) for title, lines in sections.items()]
        return "\n\n".join(["# Model card", self._purpose(), *parts]) + "\n"

    def _purpose(self) -> str:
        saved = self.description
        task = f"tells apart the classes {', '.join(saved['classes'])}" if "classes" in saved else ""
        steps = [key.partition(".")[2] for key in saved["versions"] if not key.startswith("dataset.")]
        return (
            f"This model {task or 'estimates ' + saved['target']} from EEG. "
            f"It is made of the plugins {', '.join(steps)}."
        )

    def _cohort(self) -> Iterator[str]:
        if self.run is None:
            yield "The run that made this model was deleted, so its cohort is not known."
            return
        # The options in a cohort's title may name subjects.
        name = re.split(r" [\w.]+=", self.run.tags["cohort"])[0]
        name = self.description["dataset"]["name"] if mentions(name, self.ids) else name
        found, classes = self.run.metrics, self.run.json("provenance.json").get("subjects", {})
        each = f" ({', '.join(f'{count} {label}' for label, count in classes.items())})" if classes else ""
        yield (
            f"The run on {name} had {found['n_subjects']:.0f} subjects{each} and "
            f"{found['n_recordings']:.0f} recordings."
        )
        if self.run.params.get("protocol") == "cross_cohort":
            yield "The model was fitted on the training cohort alone, and tested on the other."
        else:
            yield "The model was fitted on all of them, after the scores below were measured."

    def _scores(self) -> Iterator[str]:
        if self.run is None:
            yield "They were deleted with the run."
            return
        found, target = self.run.metrics, self.run.target_kind
        who = "windows of the people who also trained it" if self.run.leaky else "people who were held out"
        yield f"These are measured on {who}, with protocol={self.run.params['protocol']}.\n"
        yield "| Metric | Score | 95 % interval |\n|---|---|---|"
        rows = {f"subject/{name}": title for name, title in target.titles.items()}
        headline, title = target.deciding[0], target.title()
        rows[f"within_site/{headline}"] = f"{title} within sites"
        rows[f"predictors_only/{headline}"] = f"{title} of the predictors without EEG"
        for key in sorted(found):
            if place := re.fullmatch(rf"(?:cohort|site)/([^/]+)/{headline}", key):
                rows[key] = f"{title} in {place[1]}"
        for key in (key for key in rows if key in found and not mentions(rows[key], self.ids)):
            ends = [f"{found[name]:.3f}" for name in (f"{key}_low", f"{key}_high") if name in found]
            yield f"| {rows[key]} | {found[key]:.3f} | {' to '.join(ends)} |"
        yield f"\nFor comparison: {target.baseline_text(found)}."
        if positive := self.description.get("positive"):
            yield f"Sensitivity is that for the class {positive}."

    def _input(self) -> Iterator[str]:
        saved, signals = self.description, self.description["signals"]
        if signals:
            unit = "microvolts" if signals["calibrated"] else "the training cohort's own, uncalibrated scale"
            events = saved["window"]["events"]
            yield f"- Channels: {', '.join(signals['channels'])}."
            yield f"- Unit: {'any' if signals.get('any_scale') else unit}."
            rates = " or ".join(f"{rate:g}" for rate in signals["rates"])
            yield f"- Sampling rate: {rates} Hz. Another is resampled."
            around = f" around the events {', '.join(events)}" if events else ""
            yield f"- Windows: {saved['window']['seconds']:g} s{around}."
        else:
            columns = saved["columns"]
            more = ", and the others under `columns` in eegplat.json" * (len(columns) > MOST_FEATURES)
            yield f"- A table with {len(columns)} features: {', '.join(columns[:MOST_FEATURES])}{more}."
        for name, levels in covariates_of(self.description).items():
            yield f"- The covariate {name}: {'one of ' + ', '.join(levels) if levels else 'a number'}."
        if conditions := saved.get("conditions"):
            yield f"- A person's recording for each {conditions['by']}: {', '.join(conditions['order'])}."

    def _limits(self) -> Iterator[str]:
        tags = self.description["tags"]
        if self.description["simulated"]:
            yield "The training data are simulated, so the answers say nothing about real people."
        if tags.get("leaky") == "true":
            yield "The run was leaky, so its scores overstate how well the model does on new people."
        if tags.get("adapted") == "true":
            yield "The scores are those after adapting to each test site, which takes many of its people."
        for finding in self._alarms():
            yield f"The run raised an alarm about {finding.title}."
        if self.holds_rows:
            yield f"{HOLDS_ROWS}."
        yield "It is a research model, and no medical device."
        yield (
            "The scores hold for people and equipment like those of the run. At another site a model can be "
            "at chance, and still give confident answers."
        )
        yield (
            "The column `unfamiliar` flags a recording that is unlike the training data. The absence of a "
            "flag is no proof that the model applies."
            if self.has_limits
            else "It was saved before eegplat 0.3.0, and cannot tell when a recording is unfamiliar."
        )
        if "classes" in self.description:
            yield "The probabilities reflect the weights of the classes in training, and are no one's risk."

    def _use(self) -> Iterator[str]:
        tags = self.description["tags"]
        origins = {value.rpartition(" ")[0] for key, value in tags.items() if key.startswith("plugin.")}
        files = sorted(origin for origin in origins if origin.endswith(".py"))
        yield (
            f"Install eegplat {tags.get('version.eegplat', '')} or later from its source, and whatever else "
            "requirements.txt lists. A package called eegplat on a package index may be a stranger's."
        )
        if files:
            yield f"Ask the model's author for {' and '.join(files)} too. Such a file runs as code."
        ending = "edf" if self.description["signals"] else "csv"
        conditions = (self.description.get("conditions") or {}).get("order", ())
        words = [f"{name}=FILE.{ending}" for name in conditions] or [f"FILE.{ending}"]
        words += [
            word for name in covariates_of(self.description) for word in ("--covariate", f"{name}=VALUE")
        ]
        words += [word for file in files for word in ("--plugin", file)]
        words += [word for name in self.trust for word in ("--trust", name)]
        yield f"\n    {command_line(['eegplat', 'predict', 'FOLDER', *words])}"

    def _alarms(self) -> list[Finding]:
        audited = self.run is not None and self.run.has("audit.json")
        findings = [Finding(**item) for item in self.run.json("audit.json")] if self.run and audited else []
        return [finding for finding in findings if finding.alarm]
