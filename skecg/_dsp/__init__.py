"""Plain array functions and compiled kernels. Nothing here knows scikit-learn."""

from .derived_leads import Derivation, find_derived_leads, thinned, with_best_sources
from .edges import block_bounds, mirror, mirror_into
from .faults import SHORTEST, find_faults, lift_spikes
from .fir import blur, centred_filter, correlate, hann_taps
from .frames import overlap_add, sine_window, sliding
from .gaps import bridge_by_lines, bridge_by_mirroring, flat_stretches, is_flat, runs
from .iir import butterworth, settling_samples
from .jit import NOTICE, cache_folder, exact_kernel, inlined_kernel, kernel, ordered_kernel
from .medians import (
    median,
    median_of_largest,
    rough_median,
    rough_medians,
    row_medians,
    running_median,
)
from .one_thread import one_blas_thread
from .resampling import rate_ratio, resample, resample_mask, resampled_length
from .tracking import PAPER_FS, PROBABILITIES, at_rate, probability_index, tracking_signal
