"""A run's result in plain sentences."""

from collections.abc import Mapping

HEADLINE = "subject/balanced_accuracy"


def verdict(metrics: Mapping[str, float], leaky: bool, simulated: bool) -> list[str]:
    score, low, high = (metrics[HEADLINE + end] for end in ("", "_low", "_high"))
    chance = metrics["subject/chance"]
    lines = [
        f"Balanced accuracy {score:.3f} (95 % interval {low:.3f} to {high:.3f}) on "
        f"{metrics['n_subjects_tested']:.0f} {'simulated ' * simulated}subjects; chance is {chance:.3f}, "
        f"and the majority rate {metrics['subject/majority']:.3f}."
    ]
    if leaky:
        lines.append(
            "LEAKY: a subject is on both sides of a split, so this score does not hold for new people."
        )
    elif low <= chance:
        lines.append(
            "The interval reaches chance, so this run does not show that the classes can be told apart."
        )
    return lines
