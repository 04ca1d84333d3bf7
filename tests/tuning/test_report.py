import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from skecg.tuning._report import Evidence


def remixed(strict, lenient, margin=0.25, cautious=True):
    """Conclude on one candidate, given its gain in each fold by each reference."""
    gains = np.array([np.add(strict, lenient) / 2, strict, lenient])
    scores = np.stack([0 * gains, gains], axis=1)
    return Evidence("remix", scores, np.array([0.25, margin])).conclude(cautious)


def test_each_fold_scores_the_winner_of_the_others():
    scores = np.array([[[0.0, 0, 0], [9, -1, -2], [1, 2, 3]]])
    evidence = Evidence("reference", scores, np.zeros(3), np.full((1, 3), -5.0))
    index, report = evidence.conclude(cautious=True)
    low, high = stats.ttest_1samp([1, -1, -2], 0).confidence_interval(0.9)
    assert_allclose(report.over_untuned, [-2 / 3, low, high])
    assert (index, report.helped, report.kept_untuned) == (0, False, True)
    assert report.over_nothing.mean == 5
    assert evidence.conclude(cautious=False)[0] == 1


def test_the_lesser_gain_is_claimed_and_the_interval_takes_in_both():
    index, report = remixed([1, 1.1, 0.9], [4, 4.1, 3.9])
    assert (index, report.helped, report.reason) == (1, True, "")
    assert_allclose(report.over_untuned, [1, 1, 4])


@pytest.mark.parametrize(
    ("strict", "lenient", "margin", "words"),
    [
        (
            [-1] * 3,
            [5] * 3,
            0.25,
            "+5.00 dB if faint detail is ECG, and -1.00 if it is noise",
        ),
        ([1, 9, 0.5], [1, 9, 0.5], 0.25, "More patients"),
        ([0.6] * 3, [0.6] * 3, 1.0, "No candidate did better by more than"),
        ([3, 0, 0], [3, 0, 0], 0.5, "More patients"),
        ([0.1] * 3, [0.15] * 3, 0.25, "within this judge's own error of 0.5 dB"),
        ([0.3] * 3, [0.6] * 3, 0.25, "within this judge's own error of 0.5 dB"),
        ([0.6], [0.7], 0.25, "One split"),
    ],
)
def test_a_doubt_keeps_the_estimator_and_says_why(strict, lenient, margin, words):
    index, report = remixed(strict, lenient, margin)
    assert (index, report.helped, report.kept_untuned) == (0, False, True)
    assert words in str(report)
    assert report.claim == 0
    index, report = remixed(strict, lenient, margin, cautious=False)
    assert (index, report.helped, report.kept_untuned) == (1, False, False)


def test_one_reference_may_show_less_than_the_score_must():
    index, report = remixed([0.3] * 3, [0.9] * 3)
    assert (index, report.helped, report.claim) == (1, True, pytest.approx(0.3))


def test_the_claim_is_no_more_than_the_returned_winner_showed():
    strict, lenient = [[0] * 5, [3] * 5, [0.3] * 5], [[0] * 5, [3] * 5, [6.2] * 4 + [3.8]]
    scores = np.array([np.add(strict, lenient) / 2, strict, lenient])
    index, report = Evidence("remix", scores, np.full(3, 0.25)).conclude(cautious=True)
    assert (index, report.claim) == (2, pytest.approx(0.3))


def test_the_claim_is_said_to_be_near_the_low_end_only_if_it_is():
    assert "low end" in str(remixed([1] * 3, [4] * 3)[1])
    assert "low end" not in str(remixed([4, 5, 6], [4, 5, 6])[1])
    assert "low end" not in str(remixed([2], [4])[1])


def test_with_one_split_the_claim_is_less_what_was_taken_on_trust():
    assert remixed([1.5], [2])[1].claim == 0.5


def test_another_method_has_its_margin_taken_off_its_claim():
    scores = np.array([[[0.0] * 3, [gain] * 3] for gain in (2.5, 2, 3)])
    evidence = Evidence("remix", scores, np.array([0.5, 0.75]))
    assert evidence.conclude(cautious=True)[1].over_untuned == (1.25, 1.25, 3)


def test_a_result_that_is_worse_than_no_cleaning_is_called_so():
    scores = np.array([[[0.0] * 3, [2] * 3]])
    for nothing, is_worse in {3.0: True, 1.0: False}.items():
        evidence = Evidence("reference", scores, np.zeros(2), np.full((1, 3), nothing))
        assert ("no cleaning at all" in str(evidence.conclude(True)[1])) == is_worse


@pytest.mark.parametrize(
    ("nothing", "is_unclear", "is_worse"),
    [(-5, False, False), (-2, True, False), (2, True, False), (5, False, True)],
)
def test_a_small_estimate_over_no_cleaning_is_called_unclear(nothing, is_unclear, is_worse):
    evidence = Evidence("remix", np.zeros((3, 2, 3)), np.ones(2), np.full((3, 3), nothing))
    text = str(evidence.conclude(True)[1])
    assert ("a gain or a loss" in text, "at all" in text) == (is_unclear, is_worse)


def test_a_sure_small_gain_goes_before_a_doubtful_change_of_method():
    scores = np.array([[[0.0] * 3, [0.9] * 3, [0.6] * 3]] * 3)
    evidence = Evidence("remix", scores, np.array([0.25, 1, 0.25]))
    assert [evidence.conclude(cautious)[0] for cautious in (True, False)] == [2, 1]


def test_an_estimator_that_failed_is_not_kept():
    scores = np.array([[[np.nan] * 2, [1, 2]]])
    index, report = Evidence("reference", scores, np.zeros(2)).conclude(cautious=True)
    assert (index, report.helped) == (1, False)
    assert "no finite score" in report.reason
