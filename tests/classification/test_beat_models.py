"""How the beat classifier joins its models, by hand."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit
from sklearn.dummy import DummyClassifier

from skecg.classification._atrial_runs import chance_of_a_run
from skecg.classification._shape_then_timing import ShapeThenTiming


def test_shape_timing_and_the_second_opinion_are_joined():
    y = np.repeat(["N", "S", "V"], [10, 2, 4])
    X, prior, even = (
        np.zeros((16, 1)),
        DummyClassifier(),
        DummyClassifier(strategy="uniform"),
    )
    model = ShapeThenTiming(prior, prior, s_odds=0.5, second_opinion=even).fit(X, y)
    # N weighs 0.2, so N and S together weigh as much as V. Timing gives S (1/6 + 1/2) / 2.
    assert model.predict_proba(X[:1])[0] == pytest.approx([0.4, 0.1, 0.5])
    thinned = ShapeThenTiming(prior, even, s_odds=1, n_normal=5).fit(X, y)
    assert thinned.predict_proba(X[:1])[0] == pytest.approx([0.25, 0.25, 0.5])


def test_the_chance_of_a_run_is_each_beats_own():
    features = pd.DataFrame(
        {
            "rr_before_to_after": [0.0, -0.2],
            "rr_before_to_earlier": [0.5, 0.1],
            "rr_before_to_overall": -0.1,
            "rr_longest_to_overall": 0.0,
            "rr_change_q25": 0.98,
            "lead0_usual_to_rested_p_correlation": 0.9,
        }
    )
    rhythm = expit(2.41 - 5.9 * np.array([0, 0.1]) - 4.8)
    assert chance_of_a_run(features) == pytest.approx(rhythm * expit(28.2 - 30.4 * 0.9))
