"""A run's result in plain sentences."""

from collections.abc import Iterator, Mapping

from eegplat.evaluation.targets import Classes

#: Fewer sites than this say too little of how sites differ.
FEW_SITES = 4


def verdict(metrics: Mapping[str, float], leaky: bool, simulated: bool) -> list[str]:
    """The score first, and then each reason to doubt it."""
    score, low, high = (metrics[Classes.headline + end] for end in ("", "_low", "_high"))
    chance, sites = metrics["subject/chance"], metrics.get("n_sites_scored", 0)
    subjects = metrics.get("n_subjects_scored", metrics["n_subjects_tested"])
    lines = [
        f"Balanced accuracy {score:.3f} (95 % interval {low:.3f} to {high:.3f}"
        f"{' for a new site' * (sites > 1)}) on {subjects:.0f} {'simulated ' * simulated}subjects"
        f"{f', as the mean within {sites:.0f} sites' * (sites > 1)}; chance is {chance:.3f}, "
        f"and the majority rate {metrics['subject/majority']:.3f}."
    ]
    if leaky:
        lines.append(
            "LEAKY: a subject is on both sides of a split, so this score does not hold for new people."
        )
    elif low <= chance:
        lines.append(
            "The interval reaches chance, so this run does not show that the classes can be told apart"
            f"{' at a new site' * (sites > 1)}."
        )
    if metrics.get("n_features_leaking"):
        lines.append(
            f"regress leaks the covariate into {metrics['n_features_leaking']:.0f} of the features, so this "
            "score may come from the covariate and not from the EEG."
        )
    return [*lines, *_of_sites(metrics)]


def _of_sites(metrics: Mapping[str, float]) -> Iterator[str]:
    if "n_sites" not in metrics:
        return
    sites, scored = round(metrics["n_sites"]), round(metrics["n_sites_scored"])
    if not scored:
        yield (
            "No site holds every class, so the votes are pooled, and the score cannot tell the condition "
            "from the site. Record every class at the same sites."
        )
    elif scored < sites:
        yield (
            f"{sites - scored} of the {sites} sites {'lacks' if sites - scored == 1 else 'lack'} a class. "
            "Such a site trains the others' models and shows its own accuracy, but is left out of the score. "
            "To count it, record the other class there, or merge it with a site that has the same set-up."
        )
    if scored == 1:
        yield "The score and its interval are of one site, and do not hold for a new one."
    elif 1 < scored < FEW_SITES:
        yield f"{scored} sites say little of how sites differ, so the interval is rough."
