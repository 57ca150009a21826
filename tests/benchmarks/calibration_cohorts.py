"""The tables of `make calibration` on sites, norms, meta-analysis and comparing regressors.

Each is the trial, its columns and its rows, as `calibration.Table` takes them.
"""

from tests.trials import cohorts

SHARE, SCORE = "{:.1%}", "{:.2f}"
_CORRECTIONS = {
    "no correction": None,
    "`regress=[site]`": "regress",
    "`standardise`": "standardise",
    "`combat`": "combat",
}
_EVEN = {"effect": 1.0, "patients": (25, 25, 25)}
_SITES = {
    "No effect, 80 % and 20 % patients": (100, {}),
    "An effect, 80 % and 20 % patients": (20, {"effect": 1.0}),
    "An effect, three even sites": (20, _EVEN),
    "An effect, a held-out site": (20, _EVEN | {"protocol": "leave_one_site_out"}),
}
_POPULATIONS = {
    "Effects that differ a little": {"effect": 0.6, "spread": 0.15},
    "Effects that differ": {"effect": 0.7, "spread": 0.35},
    "High scores that differ": {"effect": 1.4, "spread": 0.3},
    "R2 that differs": {"effect": 0.7, "spread": 0.3, "numeric": True},
}

TABLES = {
    "harmonising": (
        cohorts.corrected_sites,
        {"Headline score": SCORE, "Within sites": SCORE, "Within sites, above chance": SHARE},
        {
            "An effect, three sites that do not differ": (20, _EVEN | {"correction": None, "spread": 0.0}),
            **{
                f"{design}: {name}": (count, options | {"correction": correction})
                for design, (count, options) in _SITES.items()
                for name, correction in _CORRECTIONS.items()
                if correction != "regress" or "protocol" not in options  # it knows no new site
            },
        },
    ),
    "norms": (
        cohorts.z_scores,
        {"Mean": SCORE, "SD": SCORE, "Beyond 1.96": SHARE, "SD of the training controls": SCORE},
        {
            **{f"{count} training controls": (100, {"controls": count}) for count in (10, 20, 50, 200)},
            "20 controls, a curved effect of age": (100, {"controls": 20, "curved": True}),
            "50 controls, a curved effect of age": (100, {"controls": 50, "curved": True}),
            "20 controls, skewed features": (100, {"controls": 20, "skewed": True}),
        },
    ),
    "pooling": (
        cohorts.pooled,
        {
            "Pooled interval covers": SHARE,
            "Its width": SCORE,
            "Prediction interval covers": SHARE,
            "Its mean width": SCORE,
            "Equal methods said to differ": SHARE,
        },
        {
            f"{name}, {count} cohorts": (1000, options | {"cohorts": count})
            for name, options in _POPULATIONS.items()
            for count in (3, 5, 10)
        },
    ),
    "regressors": (
        cohorts.compared_regressors,
        {
            "Any run said to be worse": SHARE,
            "Best R2": SCORE,
            "Corrected": SCORE,
            "True": SCORE,
            "Interval covers it": SHARE,
        },
        {
            "Two runs, no effect": (300, {"shares": [0, 0]}),
            "Two equal runs": (300, {"shares": [0.3, 0.3]}),
            "Two equal runs, 120 subjects": (150, {"shares": [0.3, 0.3], "subjects": 120}),
            "Two equal runs, a skewed target": (300, {"shares": [0.3, 0.3], "skewed": True}),
            "Ten equal runs": (100, {"shares": [0.2] * 10}),
            "One run of two has an effect, 120 subjects": (50, {"shares": [0.3, 0], "subjects": 120}),
        },
    ),
}
