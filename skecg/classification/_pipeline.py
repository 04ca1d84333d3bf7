"""The pipeline of the ready-made classifiers."""

from typing import Any

from sklearn.pipeline import Pipeline
from sklearn.utils.metaestimators import available_if

from ..base._record import records_in
from ..metrics._steps import input_rate, steps_of
from ._record_input import FeatureTransformer


def _taking_records(name: str) -> Any:
    def method(self: "RecordPipeline", X: Any, *args: Any, **kwargs: Any) -> Any:
        return getattr(super(RecordPipeline, self), name)(self._input(X), *args, **kwargs)

    method.__name__, method.__doc__ = name, getattr(Pipeline, name).__doc__
    return available_if(lambda self: hasattr(super(RecordPipeline, self), name))(method)


class RecordPipeline(Pipeline):
    """A pipeline that brings Records to the rate and the leads of its fitted features.

    The features do so themselves, but a denoiser before them would refuse another rate.
    """

    def _input(self, X: Any) -> Any:
        steps, records = steps_of(self), records_in(X)
        features = next(
            (step for step in steps if isinstance(step, FeatureTransformer)), None
        )
        if not records or features is None:
            return X
        return features._input_for(records, input_rate(steps))

    predict = _taking_records("predict")
    predict_proba = _taking_records("predict_proba")
    predict_log_proba = _taking_records("predict_log_proba")
    decision_function = _taking_records("decision_function")
    score = _taking_records("score")
    transform = _taking_records("transform")
