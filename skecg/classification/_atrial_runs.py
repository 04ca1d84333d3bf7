"""Find supraventricular beats where they outnumber the normal ones.

A beat inside such a run is no earlier than its neighbours, and the public databases have
too few patients like that to learn from. So this small model is fixed.
"""

from typing import Any

import numpy as np
from scipy.special import expit

_USUAL_TO_RESTED = "lead0_usual_to_rested_p_correlation"


def chance_of_a_run(features: Any) -> np.ndarray:
    """Return how likely each row of `BeatFeatures` is in a run; 0 if it lacks the cues.

    The constants are a logistic fit to the normal beats of DS1 and svdb 800-868, and to
    those patients' own beats put into the order of atrial runs and of heart block.
    """
    if _USUAL_TO_RESTED not in getattr(features, "columns", ()):
        return np.zeros(len(features))
    steps = features[["rr_before_to_after", "rr_before_to_earlier"]].abs().min(axis=1)
    # An even stretch of short intervals, with far longer ones nearby.
    rhythm = (
        -24.1 * features["rr_before_to_overall"].clip(-0.4, 0.4)
        + 6.3 * features["rr_longest_to_overall"].clip(0, 0.7)
        - 0.7 * np.log(features["rr_change_q25"] + 0.02)
        - 5.9 * steps.clip(0, 0.3)
    )
    # Heart block has that rhythm too, but the same P wave after a pause as before it.
    other_focus = 28.2 - 30.4 * features[_USUAL_TO_RESTED]
    return np.asarray(expit(rhythm - 4.8) * expit(other_focus))
