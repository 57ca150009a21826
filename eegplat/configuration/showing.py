"""What Hydra's `--cfg` and `--info` print."""

import io
import logging
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, redirect_stdout
from copy import deepcopy
from typing import Any, cast

import yaml
from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.hydra import Hydra
from hydra.core.default_element import GroupDefault, ResultDefault
from hydra.core.hydra_config import HydraConfig
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import InterpolationResolutionError

from eegplat.configuration.composition import Composer
from eegplat.configuration.job import Job, as_current
from eegplat.configuration.launching import sweep_config
from eegplat.configuration.overrides import plain_errors
from eegplat.configuration.recipes import GROUPS
from eegplat.configuration.settings import flat
from eegplat.configuration.sweep_axes import Space
from eegplat.errors import redacted, unknown
from eegplat.messages.notices import notice
from eegplat.registry.discovery import CHAINED


def config_text(composer: Composer, part: str, package: str | None, resolve: bool) -> str:
    """YAML, with one document for each job. `part` is `job`, `hydra` or `all`; `package` a key within it."""
    documents = []
    for space, job in _shown(composer, first_only=part == "hydra"):
        config: dict[str, Any] = {}
        if part != "job":
            config["hydra"] = _hydra_node(composer, space, job, resolve)
        if part != "hydra":
            checked = job.settings().config
            if part == "all" or package:  # Hydra's node refers to the store, which a run does not log
                checked = {**job.config, **checked}
            config |= checked if resolve else _with_interpolations(checked, job.unresolved)
        documents.append(_selected(config, package))
    return redacted("---\n".join(documents))


def info_text(composer: Composer, topic: str) -> str:
    """Hydra's own report on `topic`, for the first job."""
    space, job = next(_shown(composer, first_only=True))
    loader = _ComposedLoader(space, job, _whole(composer, space, job))
    with redirect_stdout(io.StringIO()) as text, _restoring_hydra_and_logging(), plain_errors():
        Hydra("eegplat", loader).show_info(topic, space.hydra.primary(), space.hydra.overrides)
    return redacted(text.getvalue())


def _shown(composer: Composer, first_only: bool) -> Iterator[tuple[Space, Job]]:
    count = 0
    for space in composer.spaces:
        several = composer.multirun or first_only or space.from_recipe
        jobs = composer.jobs_in(space, count) if several else [composer.only_job()]
        if space.hydra.searches and not first_only:
            notice(
                "The sweeper picks its trials as it goes. The jobs shown are examples of what it may try",
                code="search_examples",
            )
        yield from ((space, job) for job in jobs[: 1 if first_only else None])
        count += len(jobs)


def _whole(composer: Composer, space: Space, job: Job) -> DictConfig:
    if composer.multirun:
        return sweep_config(composer, space, job)
    return composer.hydra_config(space, job, multirun=False)


def _hydra_node(composer: Composer, space: Space, job: Job, resolve: bool) -> dict[str, Any]:
    config = _whole(composer, space, job)
    with as_current(config), plain_errors():
        node = cast(dict[str, Any], OmegaConf.to_container(config.hydra, enum_to_str=True))
        if resolve:
            node = _resolved(node, config.hydra)
    return {key: value for key, value in node.items() if key not in ("help", "hydra_help")}


def _resolved(node: Mapping[str, Any], config: DictConfig) -> dict[str, Any]:
    """What only a running job has, such as its number, stays missing. Overrides stay as they were typed."""
    values = {}
    for key, value in node.items():
        if key in ("overrides", "override_dirname") or "${" not in repr(value):
            values[key] = value
        elif isinstance(value, Mapping):
            values[key] = _resolved(value, config[key])
        else:
            try:
                found = config[key]
                values[key] = OmegaConf.to_object(found) if OmegaConf.is_config(found) else found
            except InterpolationResolutionError as error:
                if "Missing" not in str(error):
                    raise
                values[key] = "???"
    return values


def _with_interpolations(checked: Any, written: Any) -> Any:
    if isinstance(checked, Mapping) and isinstance(written, Mapping):
        return {key: _with_interpolations(value, written.get(key)) for key, value in checked.items()}
    return written if "${" in repr(written) else checked


def _selected(config: Any, package: str | None) -> str:
    header = ""
    if package not in (None, "_global_"):
        path = str(package).split(".")
        for depth, name in enumerate(path):
            if not isinstance(config, Mapping) or name not in config:
                known = config if isinstance(config, Mapping) else ()
                raise unknown("package", str(package), [".".join([*path[:depth], key]) for key in known])
            config = config[name]
        header = f"# @package {package}\n" * isinstance(config, Mapping | list)
    return header + yaml.safe_dump(config, sort_keys=False, allow_unicode=True).removesuffix("...\n")


class _ComposedLoader(ConfigLoaderImpl):
    """Shows Hydra a job as if Hydra had composed it, with the recipe and the plugins among its defaults."""

    def __init__(self, space: Space, job: Job, config: DictConfig) -> None:
        super().__init__(space.hydra.search_path())
        self._config, self._chosen = config, flat(job.config)

    def load_configuration(self, *arguments: Any, **options: Any) -> DictConfig:
        return deepcopy(self._config)

    def compute_defaults_list(self, config_name: str | None, overrides: list[str], run_mode: RunMode) -> Any:
        found: Any = super().compute_defaults_list(config_name, overrides, run_mode)
        primary = found.defaults_tree.children[-1]
        for group in (*GROUPS, "experiment"):
            for name in _names(self._chosen.get(group)):
                package = {"experiment": ""}.get(group, f"{group}.{name}" if group in CHAINED else group)
                found.defaults.append(ResultDefault(f"{group}/{name}", config_name, package))
                entry = GroupDefault(group=group, value=name)
                entry.update_parent("", "")
                primary.children.append(entry)
        return found


def _names(choice: Any) -> Sequence[str]:
    return [name for name in (choice if isinstance(choice, list) else [choice]) if name not in (None, "none")]


@contextmanager
def _restoring_hydra_and_logging() -> Iterator[None]:
    """Hydra prints through the root logger, and leaves the config that it showed as the current one."""
    root, holder = logging.getLogger(), HydraConfig.instance()
    handlers, level, config = root.handlers, root.level, holder.cfg
    root.handlers = []
    try:
        yield
    finally:
        root.handlers, holder.cfg = handlers, config
        root.setLevel(level)
