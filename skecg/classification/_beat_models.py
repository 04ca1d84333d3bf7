"""The models within `presets.beat_classifier`."""

from sklearn.compose import make_column_selector, make_column_transformer
from sklearn.ensemble import ExtraTreesClassifier, HistGradientBoostingClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from ._shape_then_timing import ShapeThenTiming


def _boosting() -> HistGradientBoostingClassifier:
    return HistGradientBoostingClassifier(
        max_iter=60,
        max_depth=4,
        learning_rate=0.15,
        max_features=0.3,
        l2_regularization=10.0,
        max_bins=63,
        early_stopping=False,
        random_state=0,
    )


def first_model() -> ShapeThenTiming:
    """Return the model of skecg 0.1, chosen by cross-validation within DS1 of MIT-BIH."""
    cues = [
        "rr_before_to_overall",
        "rr_after_to_local",
        "rr_irregularity",
        "lead0_p_distance_to_scatter",
    ]
    timing = make_pipeline(
        make_column_transformer((StandardScaler(), cues)),
        LogisticRegression(C=0.01, class_weight="balanced"),
    )
    return ShapeThenTiming(_boosting(), timing)


def second_model() -> ShapeThenTiming:
    """Return the model chosen by cross-validation by patient, in DS1 and svdb 800-868."""
    cues = make_column_selector("^rr_|_p_(?!size)")
    # Trees follow the patients that they saw, and a line carries over to other rhythms.
    line = LogisticRegression(C=0.01, class_weight="balanced", max_iter=1000)
    trees = ExtraTreesClassifier(
        60, min_samples_leaf=5, max_features=0.3, class_weight="balanced", random_state=0
    )
    timing, second_opinion = (
        make_pipeline(make_column_transformer((StandardScaler(), cues)), model)
        for model in (line, trees)
    )
    return ShapeThenTiming(_boosting(), timing, 0.3, 15_000, second_opinion, runs=True)
