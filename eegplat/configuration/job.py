"""One job of a command line, and its config as Hydra's launchers and callbacks know it."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from copy import deepcopy
from dataclasses import dataclass, replace
from typing import Any, cast

from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig, OmegaConf, open_dict

from eegplat.configuration.overrides import bare, plain_errors
from eegplat.configuration.recipes import GROUPS
from eegplat.configuration.settings import Config, Settings, flat, settings_from

#: Quotes that Hydra does not need, and that a user did not type.
_NEEDLESS_QUOTES = re.compile(r"='(?!(?i:true|false|null|inf|nan)')([A-Za-z_][\w./-]*)'$", re.ASCII)


@dataclass(frozen=True)
class Job:
    """A composed config that has not been checked yet.

    Attributes:
        typed: The overrides that give this job by itself: the user's, and one value of each swept key.
        config: Every option, with its interpolations resolved.
        asked: The options that `typed` sets.
        unresolved: The config with its interpolations.
    """

    typed: Sequence[str]
    config: Config
    asked: frozenset[str]
    unresolved: Config

    def settings(self) -> Settings:
        return settings_from(self.config, self.asked)

    @property
    def reads_hydra(self) -> bool:
        """Whether a value refers to Hydra's node, as `${hydra:job.num}` does."""
        return re.search(r"\$\{\s*hydra:", repr(self.unresolved)) is not None

    def resolved(self, config: DictConfig) -> "Job":
        """With the values that `config`, which holds no `hydra`, has here and now."""
        with plain_errors():
            return replace(self, config=cast(Config, OmegaConf.to_container(config, resolve=True)))

    def beside(self, node: DictConfig) -> DictConfig:
        """The whole config, as Hydra would have composed it. `node` holds `hydra` alone."""
        config = deepcopy(node)
        with open_dict(config):
            config.update(self.unresolved)
        hydra, chosen = config.hydra, flat(self.unresolved)
        lines = [_NEEDLESS_QUOTES.sub(r"=\1", line) for line in self.typed]
        hydra.overrides.task = lines
        style = hydra.job.config.override_dirname
        named = sorted(line for line in lines if bare(line.partition("=")[0]) not in style.exclude_keys)
        named = [line for line in named if "job.override_dirname" not in line]  # it cannot hold itself
        hydra.job.override_dirname = style.item_sep.join(named).replace("=", style.kv_sep)
        with plain_errors():  # Hydra reads these from a copy of its node alone, where no option is in sight
            for name, value in hydra.job.env_set.items_ex(resolve=False):
                if "hydra" not in str(value) and "${now:" not in str(value):
                    hydra.job.env_set[name] = hydra.job.env_set[name]
        with open_dict(hydra):
            hydra.runtime.choices.update(
                {group: chosen.get(group, "none") for group in ("experiment", *GROUPS)}
            )
        return config


class Clock:
    """Gives `${now:...}` one value in all the configs of a command."""

    def __init__(self) -> None:
        self._times: dict[Any, str] = {}

    def shared_with(self, config: DictConfig | Mapping[str, Any]) -> DictConfig:
        if not isinstance(config, DictConfig):
            with plain_errors():
                config = OmegaConf.create(dict(config))
        OmegaConf.get_cache(config)["now"] = self._times
        return config


@contextmanager
def as_current(config: DictConfig) -> Iterator[None]:
    """`${hydra:...}` reads this config. A Hydra application that calls eegplat gets its own back."""
    holder = HydraConfig.instance()
    before = holder.cfg
    holder.set_config(config)
    try:
        yield
    finally:
        holder.cfg = before
        OmegaConf.set_readonly(config.hydra, None)
