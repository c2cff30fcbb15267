"""Cross-validated accuracy of `PatternFeatures` against an L1 logistic regression on the genes."""

from __future__ import annotations

import importlib.util
from typing import Any

from benchmarks.common import print_header, print_row, shared_folder

TABLES = ("colon_alon", "leukemia_golub", "srbct_khan", "prostate_singh", "lung_gordon", "sage_cancer")
MOST_BEHIND = 0.03


def models() -> tuple[Any, Any]:
    """The regression, and the recipe of docs/reference/new-data.md. Scaling, cutting and mining all happen in `fit`."""
    from sklearn.linear_model import LogisticRegression
    from sklearn.multiclass import OneVsRestClassifier
    from sklearn.pipeline import make_pipeline
    from sklearn.preprocessing import StandardScaler

    from duckmine.sklearn import PatternFeatures

    lasso = OneVsRestClassifier(LogisticRegression(l1_ratio=1, solver="liblinear", random_state=0))
    features = PatternFeatures("size = 1", kind="all", discretize="supervised:y", target="y", alpha=1, top=100)
    return make_pipeline(StandardScaler(), lasso), make_pipeline(features, LogisticRegression())


def main(repeats: int = 2) -> None:
    if (shared := shared_folder()) is None or not all(map(importlib.util.find_spec, ("sklearn", "pandas"))):
        print("Skipped: this needs scikit-learn, pandas, and the expression tables under DUCKMINE_SHARED.")
        return
    import pandas as pd
    from sklearn.model_selection import RepeatedStratifiedKFold, cross_val_score

    folds = RepeatedStratifiedKFold(n_splits=5, n_repeats=repeats, random_state=1)
    print_header("table", "L1 regression", "PatternFeatures", "difference", f"target: -{MOST_BEHIND} or more")
    for name in TABLES:
        table = pd.read_csv(shared / f"data/expression/{name}.csv.gz")
        genes, classes = table.drop(columns=["sample", "class"]).to_numpy(float), table["class"].to_numpy(str)
        theirs, ours = (cross_val_score(one, genes, classes, cv=folds, error_score="raise").mean() for one in models())
        verdict = "met" if ours - theirs >= -MOST_BEHIND else "missed"
        print_row(name, f"{theirs:.3f}", f"{ours:.3f}", f"{ours - theirs:+.3f}", verdict)
