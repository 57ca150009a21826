"""Tables over options, on runs that are made up, so that every expected cell is known."""

from collections import defaultdict
from itertools import count, product

import pytest

from eegplat.comparison.default_tables import tables_for
from eegplat.comparison.pivot import TableRequest, pivot_runs
from eegplat.comparison.tables import long_frame, reading_table, wide_frame
from eegplat.configuration.naming import distinct_names
from eegplat.errors import UserError
from eegplat.output.tables import Table, as_latex, as_markdown
from eegplat.reporting.figures.drawing import house_style
from eegplat.reporting.figures.sweep import pivot_figure
from eegplat.tracking.runs import StoredRun

HEADLINE = "subject/balanced_accuracy"
NUMBERS = count()


def made(score, options=(), leaky=False, cohort="lab", metrics=()):
    params = {"experiment": "null", "dataset": "folder", "features": "[spectrum]", "classifier": "knn"}
    params |= {"protocol": "subject_kfold", "seed": "0"} | {k: str(v) for k, v in dict(options).items()}
    tags = {"method": "m", "cohort": cohort, "data_digest": cohort, "simulated": "false"}
    logged = defaultdict(lambda: 10, {HEADLINE: score, **dict(metrics)})
    names = {"run_id": f"{next(NUMBERS):032}", "name": "m", "study": "s", "study_id": "1", "artifact_uri": ""}
    tags["leaky"] = str(leaky).lower()
    return StoredRun(store=None, params=params, metrics=logged, tags=tags, **names)


def read(runs, *by, **wanted):
    """`runs` are in the order in which they ran."""
    table = reading_table(pivot_runs(runs[::-1], TableRequest(by, **wanted)))
    return [list(table.header), *map(list, table.rows)], table.caption


def test_the_first_key_gives_the_rows_and_the_second_the_columns():
    runs = [
        made(k / 100 + 0.5 * (name == "hjorth"), {"classifier.k": k, "features": f"[{name}]"})
        for k, name in product((10, 2), ("spectrum", "hjorth"))
    ]
    frame = wide_frame(pivot_runs(runs[::-1], TableRequest(["classifier.k", "features"])))
    assert frame.to_dict("list") == {"classifier.k": [2, 10], "spectrum": [0.02, 0.1], "hjorth": [0.52, 0.6]}


def test_seeds_share_a_cell_and_a_repeated_seed_counts_once():
    runs = [made(score, {"seed": seed}) for score, seed in [(0.1, 0), (0.5, 0), (0.6, 1), (0.7, 2)]]
    rows, caption = read(runs, "classifier")
    assert rows[1] == ["knn", "0.600 ± 0.100"] and "SD over 3 seeds" in caption
    [cell] = long_frame(pivot_runs(runs[::-1], TableRequest(["classifier"]))).itertuples()
    assert (cell.n_runs, cell.sd_over) == (3, "seeds")


def test_no_cell_mixes_options_cohorts_or_leaks():
    runs = [made(0.5, {"window.seconds": 2}), made(0.6, {"window.seconds": 4})]
    assert read(runs, "classifier")[0][1:] == [["2", "knn", "0.500"], ["4", "knn", "0.600"]]
    runs = [made(0.5, cohort="a"), made(0.6, cohort="b")]
    assert read(runs, "classifier")[0][1:] == [["a", "knn", "0.500"], ["b", "knn", "0.600"]]
    rows, caption = read([made(0.9, leaky=True), made(0.6)], "classifier")
    assert rows[1:] == [["knn", "0.600"], ["knn (leaky)", "0.900"]] and "do not hold" in caption


def test_a_plugin_without_the_option_has_its_own_row():
    runs = [made(0.5, {"classifier.k": 3}), made(0.6, {"classifier.k": 5}), made(0.7, {"classifier": "svm"})]
    assert read(runs, "classifier.k", "classifier")[0] == [
        ["classifier.k", "knn", "svm"],
        ["3", "0.500", None],
        ["5", "0.600", None],
        ["unused", None, "0.700"],
    ]


def test_best_shows_its_choice_and_that_it_is_optimistic():
    runs = [made(score, {"classifier.k": k}) for score, k in [(0.5, 3), (0.7, 5), (0.7, 7)]]
    rows, caption = read(runs, "classifier", best=["classifier.k"])
    assert rows[1] == ["knn", "0.700", "k=5"] and "optimistic" in caption


def test_a_metric_of_folds_is_its_mean_and_sd_and_not_its_last_step():
    name = "fold/window_accuracy"
    logged = {name: 0.1, f"{name}_mean": 0.8, f"{name}_std": 0.05, f"{name}_max": 0.9}
    rows, caption = read([made(0.5, metrics=logged)], "classifier", metric=[name, f"{name}_max"])
    assert rows[1] == ["knn", "0.800 ± 0.050", "0.900"] and "SD over folds" in caption


@pytest.mark.parametrize(
    ("by", "wanted", "message"),
    [
        (["k"], {}, r"Did you mean 'classifier.k'\? These runs differ in classifier.k"),
        (["classifier", "classifier"], {}, "twice"),
        (["classifier"], {"metric": ["subject/balanced_acuracy"]}, HEADLINE),
        (["classifier"], {"metric": ["selected"], "best": ["classifier.k"]}, "no score"),
    ],
)
def test_a_mistake_names_its_cause(by, wanted, message):
    with pytest.raises(UserError, match=message):
        read([made(0.5, {"classifier.k": k}) for k in (3, 5)], *by, **wanted)


def test_a_sweep_gets_a_table_where_it_is_a_grid():
    grid = [made(0.5, {"classifier.k": k, "window.seconds": s}) for k, s in product((1, 2, 3), (2, 4))]
    [pivot] = tables_for(grid, None, least_keys=2).pivots
    assert (pivot.row_keys, pivot.column_key) == (["classifier.k"], "window.seconds")
    assert not tables_for(grid[::2], None, least_keys=2).pivots
    scattered = [made(0.5, {"classifier.k": k, "window.seconds": k}) for k in range(5)]
    assert not tables_for(scattered, None, least_keys=2).pivots


@pytest.mark.parametrize(("values", "lines"), [((2, 4), True), (("a", "b"), False)])
def test_numbers_get_lines_and_names_a_heat_map(values, lines, monkeypatch):
    monkeypatch.setattr("eegplat.reporting.figures.sweep.picture", lambda *given: given)
    runs = [made(0.5 + n / 10, {"x": x, "y": y}, True) for n, (x, y) in enumerate(product(values, "pq"))]
    with house_style():
        [(_, _, figure, stamp)] = pivot_figure("name", pivot_runs(runs[::-1], TableRequest(["x", "y"])))
    [ax] = figure.axes
    assert stamp == "LEAKY split"
    if lines:
        assert [line.get_ydata().tolist() for line in ax.lines] == [[0.5, 0.7], [0.6, 0.8]]
    else:
        assert {text.get_position(): text.get_text() for text in ax.texts}[1, 0] == "0.600"


def test_a_manuscript_shows_each_cell_as_typed():
    table = Table("50 % of a_b", ["name", "score"], [["[*_x|<b>", "0.5 ± 0.1"]])
    assert as_markdown(table).splitlines()[1:3] == ["|---|---:|", r"| \[\*\_x\|&lt;b&gt; | 0.5 ± 0.1 |"]
    latex = as_latex(table)
    assert r"\caption{50 \% of a\_b}" in latex and r"\begin{tabular}{lr}" in latex
    assert r"{[}{*}\_x\textbar{}\textless{}b\textgreater{} & 0.5 $\pm$ 0.1 \\" in latex


def test_runs_are_named_by_what_differs():
    assert distinct_names(["ocd a=1 b=2", "ocd a=1 b=3", "ocd a=1"]) == ("ocd a=1", ["b=2", "b=3", "ocd"])
