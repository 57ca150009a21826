"""Hydra's own node of the config: composing it, and refusing what eegplat would not honour."""

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, cast

from hydra import version
from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.core_plugins.basic_sweeper import BasicSweeperConf
from hydra._internal.utils import create_config_search_path
from hydra.conf import HydraConf, JobConf, RunDir, SweepDir
from hydra.core.config_search_path import ConfigSearchPath, SearchPathQuery
from hydra.core.config_store import ConfigStore
from hydra.core.utils import JobRuntime
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf

from eegplat.configuration.job_config import root_defaults
from eegplat.configuration.overrides import bare, joined, parsed, plain_errors, written
from eegplat.configuration.recipes import AXES, axes_of, shipped
from eegplat.errors import UserError, unknown
from eegplat.registry.options import absolute

PRIMARY = "eegplat_config"
_FILLED_IN = "Hydra fills it in"
#: Settings that would have no effect or a wrong one, and why.
_REFUSED = {
    "hydra.help": "eegplat writes its own help",
    "hydra.hydra_help": "eegplat writes its own help",
    "hydra.runtime": _FILLED_IN,
    "hydra.overrides": _FILLED_IN,
    "hydra.job.id": _FILLED_IN,
    "hydra.job.num": _FILLED_IN,
    "hydra.job.config_name": _FILLED_IN,
    "hydra.job.override_dirname": _FILLED_IN,
}
#: The command itself reads these, and not only its jobs.
_OF_THE_COMMAND = ("MLFLOW_TRACKING_URI", "EEGPLAT_STORE", "EEGPLAT_PLUGINS", "EEGPLAT_RECIPES")
_EXTRAS = {"slurm": ("slurm", "submitit"), "optuna": ("optuna",)}


@dataclass(frozen=True)
class HydraSettings:
    """All that a command says to Hydra itself. It is false if that is nothing.

    Attributes:
        typed: The command line's keys, with their `+` or `~`, and the text of their values.
        from_recipe: The recipe's values, by key.
        folder: The user's recipes, beside which `hydra/launcher/NAME.yaml` and the like are found.
    """

    typed: Mapping[str, str]
    from_recipe: Mapping[str, Any]
    folder: str | None

    def __bool__(self) -> bool:
        return bool(self.typed or self.from_recipe)

    @cached_property
    def node(self) -> DictConfig:
        """A config that holds `hydra` alone. Copy it before changing it."""
        for key, reason in _REFUSED.items():
            if given := self.naming(key):
                raise UserError(f"{given} is not honoured: {reason}. Leave it out.")
        if version.getbase() is None or not version.base_at_least("1.2"):
            version.setbase("1.3")
        JobRuntime().set("name", "eegplat")
        loader = ConfigLoaderImpl(self.search_path())
        try:
            with plain_errors():
                node = loader.load_configuration(self.primary(), self.overrides, RunMode.MULTIRUN, False)
        except UserError as error:
            raise UserError(f"{error}{self._hint(str(error))}") from error
        except KeyError as error:
            raise UserError(f"hydra.job.env_copy names {error}, which is not set in this shell.") from error
        _refuse_unknown(node)
        for reason in _not_honoured(node.hydra):
            raise UserError(reason)
        for log in ("job_logging", "hydra_logging"):
            if self.naming(f"hydra.{log}", choices=False) and node.hydra[log].get("root") is None:
                raise UserError(f"hydra.{log} has no effect while that log is off. Add hydra/{log}=default.")
        with plain_errors():
            _adapt_optuna(node.hydra.sweeper, self)
        return node

    @property
    def overrides(self) -> list[str]:
        lines = []
        for key, text in self.typed.items():
            is_path = bare(key) in ("hydra.run.dir", "hydra.sweep.dir") and not text.startswith(("'", '"'))
            lines.append(joined(key, written(text) if is_path and text else text))
            parsed(key, lines[-1].partition("=")[2])  # for eegplat's message on a value that cannot be read
        return lines

    @property
    def multirun(self) -> bool:
        """Whether `hydra.mode` asks for a sweep."""
        return bool(self) and self.node.hydra.mode == RunMode.MULTIRUN

    @property
    def searches(self) -> bool:
        """Whether a sweeper chooses the jobs, in place of trying every combination."""
        return bool(self) and not self.node.hydra.sweeper._target_.endswith(".BasicSweeper")

    @property
    def axes(self) -> dict[str, Any]:
        """Those of a sweeper that the user defined in a file."""
        params = self.node.hydra.sweeper.get("params") if self else None
        return axes_of(cast(dict[str, Any], OmegaConf.to_container(params))) if params else {}

    def naming(self, *keys: str, typed_only: bool = False, choices: bool = True) -> str | None:
        """The first given key that is one of these or lies under one. `hydra/x` counts as `hydra.x`."""
        given = [*map(bare, self.typed), *([] if typed_only else self.from_recipe)]
        starts = tuple(f"{key}." for key in keys)
        return next(
            (k for k in given if f"{k.replace('/', '.') if choices else k}.".startswith(starts)), None
        )

    def refuse_for(self, multirun: bool) -> None:
        """Stop at a setting that belongs to the other mode. A recipe may name the folders of both."""
        if multirun:
            if key := self.naming("hydra.run", typed_only=True):
                raise UserError(f"{key} applies to single runs. For a sweep, set hydra.sweep.dir.")
            if self.naming("hydra.mode", typed_only=True) and not self.multirun:
                raise UserError("hydra.mode=RUN contradicts -m. Leave one of them out.")
        elif key := self.naming("hydra.sweep", "hydra.launcher", "hydra.sweeper", typed_only=True):
            raise UserError(f"{key} applies to sweeps. Add -m, or leave it out.")
        elif key := self.naming("hydra.launcher", "hydra.sweeper"):
            raise UserError(f"The recipe sets {key}, which applies to sweeps. Add -m, or call eegplat.sweep.")

    def search_path(self) -> ConfigSearchPath:
        path = create_config_search_path(f"file://{shipped('conf')}")
        if self.folder:
            path.prepend("recipes", f"file://{absolute(self.folder)}", SearchPathQuery(provider="main"))
        return path

    def primary(self, choices: Sequence[Mapping[str, Any]] = ()) -> str:
        """Store Hydra's part of conf/config.yaml, with the recipe's on top, and give its name."""
        root = root_defaults()
        chosen = {k: v for item in root["defaults"][1:] for k, v in item.items() if k.startswith("override")}
        if self.naming("hydra.verbose"):
            chosen = {"override hydra/job_logging": "stdout", "override hydra/hydra_logging": "default"}
        primary = OmegaConf.create({"hydra": root["hydra"]})
        for key, value in self.from_recipe.items():
            if key.startswith("hydra/"):
                chosen[f"override {key}"] = value
            else:
                OmegaConf.update(primary, key, value)
        primary.defaults = ["_self_", *choices, *({key: value} for key, value in chosen.items())]
        ConfigStore.instance().store(PRIMARY, primary, provider="eegplat")
        return PRIMARY

    def _hint(self, message: str) -> str:
        for extra, words in _EXTRAS.items():
            lost = message.partition("Available options")[0].lower().partition("could not find")[2]
            if any(f"{word}'" in lost or f"{word}_" in lost for word in words):
                return f' It needs the extra: pip install ".[{extra}]" in eegplat\'s folder.'
        return " It is set in the recipe." if f"'{PRIMARY}'" in message else ""


def _refuse_unknown(node: DictConfig) -> None:
    """Hydra's `+` adds any key, whether or not something reads it."""
    if strays := [str(key) for key in node if key != "hydra"]:
        raise UserError(
            f"A file under hydra/ sets {strays[0]}, which is an option of a run. Move it to a recipe."
        )
    parts = {"hydra": HydraConf, "hydra.job": JobConf, "hydra.run": RunDir, "hydra.sweep": SweepDir}
    if OmegaConf.select(node, "hydra.sweeper._target_") == BasicSweeperConf._target_:
        parts["hydra.sweeper"] = BasicSweeperConf  # eegplat makes the grid, so Hydra never checks these
    for path, schema in parts.items():
        known = [f"{path}.{field.name}" for field in fields(schema)]
        for key in OmegaConf.select(node, path, default={}):
            # Hydra lists its group `env` as a node, and submitit reads the mode of the sweep's folder.
            if f"{path}.{key}" not in (*known, "hydra.env", "hydra.sweep.mode"):
                raise unknown("Hydra setting", f"{path}.{key}", known)
    for key in ("launcher", "sweeper"):
        if not OmegaConf.select(node, f"hydra.{key}._target_"):
            raise UserError(
                f"hydra.{key} has no _target_. Build it on one of Hydra's, as in `defaults: [basic]`."
            )
    if not OmegaConf.is_dict(OmegaConf.select(node, AXES) or node):
        raise UserError(f"{AXES} must hold keys and values, as in `classifier: svm,knn`.")


def _not_honoured(hydra: DictConfig) -> Iterator[str]:
    if hydra.job.chdir:
        yield (
            "hydra.job.chdir is not honoured: it would move the store and every relative path into each "
            "job's folder. Leave it out; ${hydra:runtime.output_dir} names that folder."
        )
    for name in _OF_THE_COMMAND:
        if name in hydra.job.env_set and hydra.job.env_set[name] != os.environ.get(name):
            yield f"hydra.job.env_set cannot set {name}, which the command itself needs. Set it in the shell."
    launcher = hydra.launcher
    if launcher._target_.endswith(".JoblibLauncher") and (
        launcher.get("backend") not in (None, "loky")
        or launcher.get("prefer") == "threads"
        or launcher.get("require")
    ):
        yield "Hydra's joblib launcher always uses loky. Leave its backend, prefer and require out."


def _adapt_optuna(options: DictConfig, settings: HydraSettings) -> None:
    """Give Optuna's sweeper the defaults that suit a score, and refuse what it cannot do here."""
    if not options._target_.endswith(".OptunaSweeper"):
        return
    direction = options.direction
    if direction != "maximize" and (isinstance(direction, str) or not hasattr(direction, "name")):
        raise UserError(
            f"hydra.sweeper.direction cannot be {direction}. The one objective is the headline score, "
            "so it is maximize."
        )
    options.direction = "maximize"
    if options.storage is not None:
        raise UserError(
            "hydra.sweeper.storage is not honoured: Optuna 2, which the sweeper needs, cannot use a database "
            "through SQLAlchemy 2. Leave it out. The store holds every trial, and the same command resumes."
        )
    if options.n_trials < 1 or options.n_jobs < 1 or not 0 <= options.max_failure_rate <= 1:
        raise UserError(
            "hydra.sweeper needs n_trials and n_jobs of 1 or more, and a max_failure_rate of 0 to 1."
        )
    if not options.max_failure_rate and not settings.naming("hydra.sweeper.max_failure_rate"):
        options.max_failure_rate = 1.0  # as in any sweep, a failure costs its own run alone
    # With a seed, a second start proposes the same trials, finds them finished, and so carries on.
    if options.sampler.get("seed", 0) is None and not settings.naming("hydra.sweeper.sampler.seed"):
        options.sampler.seed = 0
