"""Twenty jobs on cached ADHD features, as whole commands, against a script that only fits."""

import subprocess
import sys
from tempfile import TemporaryDirectory

from tests.benchmarks.timing import Ratio, side_by_side

BARE = """
import sys
import pandas as pd
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import StratifiedGroupKFold, cross_val_predict
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

table = pd.read_parquet("features.parquet")
X, y = table.iloc[:, 4:].to_numpy(), pd.factorize(table["label"])[0]
models = {
    "logistic": LogisticRegression(max_iter=2000, class_weight="balanced"),
    "svm": SVC(class_weight="balanced"),
    "knn": KNeighborsClassifier(),
    "lda": LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto"),
}
for name in sys.argv[1].split(","):
    for seed in range(int(sys.argv[2])):
        pipeline = make_pipeline(StandardScaler(), SimpleImputer(), models[name])
        folds = StratifiedGroupKFold(5, shuffle=True, random_state=seed)
        cross_val_predict(pipeline, X, y, groups=table["subject"], cv=folds)
        pipeline.fit(X, y)
"""


def measure(real_data):
    cohort = ["dataset=adhd_children", f"dataset.path={real_data / 'adhd-children'}"]
    with TemporaryDirectory() as folder:

        def python(*words):
            subprocess.run([sys.executable, *words], cwd=folder, check=True, capture_output=True)

        python("-m", "eegplat", "features", *cohort, "output=features.parquet")
        python("-m", "eegplat", "run", "-m", *cohort, "classifier=svm,lda", "report=false")  # warms both up
        python("-c", BARE, "lda", "1")
        for names, seeds in [("logistic,svm,knn,lda", 5), ("logistic", 20)]:
            sweep = [
                "-m",
                "eegplat",
                "run",
                "-m",
                *cohort,
                f"classifier={names}",
                f"seed=range({seeds})",
                "resume=false",
                "report=false",
                "jobs=1",
            ]
            times = side_by_side(
                lambda sweep=sweep: python(*sweep),
                lambda names=names, seeds=seeds: python("-c", BARE, names, str(seeds)),
                rounds=1,
                warm_up=False,
            )
            work = f"20 jobs on cached ADHD features: `{names}` x {seeds} seeds"
            yield Ratio(work, "the same fits in bare scikit-learn", *times, as_cost=True)
