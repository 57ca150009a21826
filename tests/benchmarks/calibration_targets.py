"""The tables of `make calibration` on numeric targets, on the gain from EEG, and on unfamiliar recordings.

Each holds the arguments of a `Table` in calibration.py.
"""

from tests.trials import regression, unfamiliar
from tests.trials.regression import ScoreDesign

SHARE, SCORE = "{:.1%}", "{:.2f}"
_INTERVAL = {
    "Interval covers it": SHARE,
    "Lies above 0": SHARE,
    "True value": "{:.3f}",
    "Relative width": SCORE,
}
_NO_EFFECT = {
    "No effect": ScoreDesign(),
    "A skewed target, no effect": ScoreDesign(skewed=True),
    "Leaving one out, 24 subjects, no effect": ScoreDesign(24, protocol="leave_one_subject_out"),
    "Four sites of 30, no effect": ScoreDesign(120, sites=4),
    "Three visits of 40 subjects, no effect": ScoreDesign(40, visits=3),
}
_EFFECTS = {
    "A weak effect": ScoreDesign(effect=0.35),
    "A strong effect": ScoreDesign(effect=1.0),
    "20 subjects": ScoreDesign(20, 0.5),
    "A skewed target": ScoreDesign(effect=0.5, skewed=True),
    "Four sites of 30, scored within them": ScoreDesign(120, 0.5, sites=4),
    "The same, at a new site": ScoreDesign(120, 0.5, sites=4, protocol="leave_one_site_out"),
}

TABLES = {
    "targets": (
        regression.covers,
        _INTERVAL
        | {"The MAE's covers it": SHARE, "Its relative width": SCORE, "`predict`'s range holds": SHARE},
        {name: (200, {"design": design}) for name, design in (_NO_EFFECT | _EFFECTS).items()},
        regression.of_scores,
    ),
    "shuffled": (
        regression.permutation_rejects,
        {"Rejects": SHARE},
        {name: (200, {"design": design}) for name, design in _NO_EFFECT.items()},
    ),
    "gain": (
        regression.gain,
        _INTERVAL | {"Mean estimate": "{:.3f}"},
        {
            "AUC, useless EEG": (150, {}),
            "AUC, a true gain": (150, {"effect": 1.0}),
            "R2, useless EEG": (150, {"numeric": True, "clinical": 0.5}),
            "R2, a true gain": (150, {"numeric": True, "clinical": 0.5, "effect": 0.5}),
        },
        regression.of_gains,
    ),
    "unfamiliar": (
        unfamiliar.false_flags,
        {"New people flagged": SHARE},
        {
            **{f"{count} training subjects": (100, {"subjects": count}) for count in (12, 30, 100)},
            "60 subjects, with outliers": (100, {"subjects": 60, "tails": 3}),
            "30 subjects of three recordings": (100, {"subjects": 30, "recordings": 3}),
        },
    ),
}
