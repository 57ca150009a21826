"""Whether a plugin keeps the contract of its kind: one module of checks a kind."""

from collections.abc import Callable

from eegplat.authoring.conformance.datasets import dataset_checks
from eegplat.authoring.conformance.features import feature_checks
from eegplat.authoring.conformance.formats import format_checks
from eegplat.authoring.conformance.learners import learner_checks
from eegplat.authoring.conformance.preprocessing import preprocessing_checks
from eegplat.authoring.conformance.transforms import transform_checks
from eegplat.authoring.conformance.verdicts import Checks, Verdict, cause, judged
from eegplat.errors import UserError
from eegplat.messages.notices import collecting
from eegplat.parallel import one_thread
from eegplat.registry.discovery import Registered, Registry, Step
from eegplat.registry.plugin import Plugin


def verdict_on(origin: Registered, make: Callable[[], Plugin], plugins: Registry) -> Verdict:
    """Run every check on the plugin that `make` gives. A mistake in its options stays a UserError."""
    try:
        step = Step(origin, make(), code="")
    except UserError:
        raise
    except Exception as error:
        return Verdict(origin.kind, origin.name, failures={"options": cause(error, origin)})
    with collecting(), one_thread():
        return judged(origin, _checks(step, plugins))


def _checks(step: Step, plugins: Registry) -> Checks:
    match step.origin.kind:
        case "dataset":
            return dataset_checks(step.plugin)
        case "format":
            return format_checks(step.plugin)
        case "preprocessing":
            return preprocessing_checks(step.plugin)
        case "features":
            return feature_checks(step)
        case "transform":
            return transform_checks(step, plugins)
        case _:
            return learner_checks(step, plugins)
