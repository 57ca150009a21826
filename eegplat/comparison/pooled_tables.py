"""The meta-analysis over cohorts, as tables to read."""

from collections.abc import Iterator
from math import isnan

from eegplat.comparison.over_cohorts import PREDICTION_NOTE
from eegplat.comparison.ranking import Comparison
from eegplat.comparison.tables import short_names
from eegplat.output.tables import Table, number, p_value

I2 = "I\N{SUPERSCRIPT TWO}"


def pooled_tables(comparison: Comparison) -> Iterator[Table]:
    """A table of the methods for each question, and one of their differences."""
    methods = comparison.meta_analysis.methods
    for question in dict.fromkeys(own.question for own in methods):
        these = [own for own in methods if own.question == question]
        shared, names = short_names(own.method for own in these)
        rows = [
            [
                names[own.method],
                len(own.runs),
                number(own.result.estimate),
                between(own.result.low, own.result.high),
                between(own.result.prediction_low, own.result.prediction_high),
                percent(own.result.i2),
            ]
            for own in these
        ]
        caption = (
            f"Predicting {question}: each method over its cohorts, by a random-effects meta-analysis. {I2} "
            "is the share of the cohorts' variance that chance does not explain. "
        )
        has_range = any(len(own.runs) > 2 for own in these)
        caption += PREDICTION_NOTE if has_range else "A prediction interval takes three cohorts."
        header = ["Method", "Cohorts", these[0].target.title(), "95 % interval", "Prediction interval", I2]
        yield Table(caption + f" All runs share: {shared}." * bool(shared), header, rows)
    if len(pairs := comparison.pooled_pairs):
        _, names = short_names([*pairs["method_a"], *pairs["method_b"]])
        rows = [
            [
                names[pair.method_a],
                names[pair.method_b],
                pair.cohorts,
                number(pair.difference, "+.3f"),
                between(pair.low, pair.high),
                percent(pair.i2),
                p_value(pair.p_holm),
            ]
            for pair in pairs.itertuples()
        ]
        caption = (
            "The first method less the second, paired on each cohort's subjects and then pooled. p is "
            "corrected for the number of pairs."
        )
        yield Table(
            caption, ["First", "Second", "Cohorts", "Difference", "95 % interval", I2, "p"], rows, texts=2
        )


def pooling_warnings(comparison: Comparison, with_note: bool = False) -> list[str]:
    """What a reader of the pooled scores should know. `with_note` adds what the tables' captions say."""
    found, warnings = comparison.meta_analysis, []
    if not found.over_several:
        warnings.append("No method has honest runs on two cohorts of different people, so nothing is pooled.")
    if with_note and any(len(own.runs) > 2 for own in found.methods):
        warnings.append(PREDICTION_NOTE)
    return [*warnings, *found.warnings]


def between(low: float, high: float, form: str = ".3f") -> str:
    return number(None) if isnan(low) else f"{number(low, form)} to {number(high, form)}"


def percent(share: float) -> str:
    return number(None) if isnan(share) else f"{100 * share:.0f} %"
