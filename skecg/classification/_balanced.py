"""The classifier of `presets.rhythm_classifier`."""

from typing import Any, Self

import numpy as np
from sklearn.base import ClassifierMixin, clone
from sklearn.dummy import DummyClassifier
from sklearn.utils import Tags
from sklearn.utils.multiclass import type_of_target
from sklearn.utils.validation import check_is_fitted

from .._params import number
from .._releases import KeepsOldDefaults


class BalancedClassifier(ClassifierMixin, KeepsOldDefaults):
    """Weigh up rare classes, for one label a record or for several.

    Parameters
    ----------
    estimator : classifier
        It must take NaN and sample weights. With several labels, each gets a copy.
        Its `min_samples_leaf` is lowered if the records would not fill two leaves.
    balance : float, default=0.5
        How far rare classes are weighed up: 0 is not at all, and 1 is to equal weight.
    """

    def __init__(self, estimator: Any, balance: float = 0.5) -> None:
        self.estimator = estimator
        self.balance = balance

    def fit(self, X: Any, y: Any) -> Self:
        """Fit to a table of features, and labels or a matrix with a column for each."""
        number(0, 1).check("balance", self.balance)
        kind, X, y = type_of_target(y), np.asarray(X, float), np.asarray(y)
        if kind not in ("binary", "multiclass", "multilabel-indicator"):
            raise ValueError(f"y must be labels, or a matrix of 0 and 1; it is {kind}.")
        self.is_multilabel_ = kind == "multilabel-indicator"
        self.classes_ = np.arange(y.shape[1]) if self.is_multilabel_ else np.unique(y)
        self.is_measured_ = ~np.isnan(X).all(axis=0)
        columns = y.T if self.is_multilabel_ else [y.ravel()]
        self.models_ = [
            self._fit_one(X[:, self.is_measured_], labels) for labels in columns
        ]
        return self

    def _fit_one(self, X: np.ndarray, y: np.ndarray) -> Any:
        _, codes, counts = np.unique(y, return_inverse=True, return_counts=True)
        weights = counts[codes] ** -float(self.balance)
        model = clone(self.estimator) if len(counts) > 1 else DummyClassifier()
        # With fewer records than two leaves, trees would give every record the same odds.
        leaf = getattr(model, "min_samples_leaf", 0)
        if len(y) < 2 * leaf:
            model.set_params(min_samples_leaf=max(len(y) // 4, 1))
        return model.fit(X, y, sample_weight=weights / weights.mean())

    def predict_proba(self, X: Any) -> np.ndarray:
        """Return the probability of each of `classes_`, shape (n_records, n_classes)."""
        check_is_fitted(self)
        X = np.asarray(X, float)[:, self.is_measured_]
        each = [model.predict_proba(X) for model in self.models_]
        if not self.is_multilabel_:
            return each[0]
        pairs = zip(each, self.models_, strict=True)
        return np.column_stack([shares @ model.classes_ for shares, model in pairs])

    def predict(self, X: Any) -> np.ndarray:
        """Return each record's most probable class, or a matrix of those above one half."""
        shares = self.predict_proba(X)
        if self.is_multilabel_:
            return (shares > 0.5).astype(int)
        return self.classes_[shares.argmax(axis=1)]

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = tags.classifier_tags.multi_label = True
        return tags
