"""Code the frames that some leads have at one time, each from the others where that pays.

A lead is predicted from the decoded samples of one or two smaller ones. Their errors are
smaller than its own may be, so a lead that is their sum often needs nothing more. What
the prediction leaves is coded to the lead's own bound.
"""

import numpy as np

from .._dsp import bridge_by_lines
from ._bytes import Reader, require, varints
from ._frames import PREDICTED, RAW, Codec, decode_frame, encode_frame, is_within_bound

#: Leads predict each other within groups of so many, in their order.
GROUP = 16
_MOST_SOURCES = 2
_FITTED_SAMPLES = 2**14
# Shares of a variance, chosen on Chapman's tuning records. A prediction that leaves over
# the first is not tried, and a second source must leave under the second of what one does.
_WORTH_TRYING, _WORTH_A_SECOND = 0.95, 0.6
_FEW_BYTES = 40  # by judgement; a predicted frame so small is taken without a second try


def _shape(x: np.ndarray) -> tuple[np.ndarray, float]:
    """Return some samples of a lead with a variance of 1, and the factor to its own."""
    x = bridge_by_lines(x[:: -(-len(x) // _FITTED_SAMPLES)].astype(np.float64))
    peak = np.abs(x).max() or 1.0
    x = x / peak - (x / peak).mean()
    return x / (x.std() or 1.0), float(peak * x.std())


def _best_weights(wanted: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Return the weights of the one or two shapes that best predict another, or zeros."""
    among, matches = known @ known.T / len(wanted), known @ wanted / len(wanted)
    weights, best = np.zeros(len(known)), np.abs(matches).round(9).argmax()
    # The weight of the first of each pair, and what the pair leaves.
    firsts = (matches[:, None] - among * matches) / np.maximum(1 - among**2, 1e-9)
    by_pairs = np.where(
        among**2 < 1 - 1e-9, 1 - firsts * matches[:, None] - firsts.T * matches, 1
    )
    one, other = np.unravel_index(by_pairs.round(9).argmin(), by_pairs.shape)
    by_one = 1 - matches[best] ** 2
    if by_pairs[one, other] < _WORTH_A_SECOND * by_one - 1e-6:
        weights[[one, other]] = firsts[one, other], firsts[other, one]
    elif by_one < _WORTH_TRYING:
        weights[best] = matches[best]
    return weights


def _prediction(leads: np.ndarray, sources: list[int], weights: np.ndarray) -> np.ndarray:
    # Term by term, which rounds alike on every machine.
    total = np.zeros(leads.shape[1])
    for source, weight in zip(sources, weights, strict=True):
        total += float(weight) * leads[source].astype(np.float64)
    return total


def _encode_predicted(
    leads: np.ndarray, row: int, sources: list[int], weights: np.ndarray, codec: Codec
) -> tuple[bytes, np.ndarray] | None:
    """Return a lead's frame and its decoded samples, unless they miss the bound."""
    x, prediction = leads[row], _prediction(leads, sources, weights)
    present, rest = ~np.isnan(x), x - prediction
    if not np.isfinite(rest[present]).all():
        return None
    assert codec.loosened is not None
    slack = np.float64(_size(x[present])) / _size(rest[present])
    data, decoded_rest = encode_frame(rest, codec.loosened(float(slack)))
    decoded = (prediction + decoded_rest).astype(x.dtype)
    if data[0] == RAW or not is_within_bound(x, decoded, codec):
        return None
    return varints(PREDICTED, len(sources), *sources) + weights.tobytes() + data, decoded


def _size(x: np.ndarray) -> float:
    """Return the standard deviation of all samples, without overflow."""
    peak = float(np.abs(x).max()) or 1.0
    return peak * float((x.astype(np.float64) / peak).std())


def encode_group(leads: np.ndarray, codec: Codec) -> list[bytes]:
    """Return the frame of each float lead, and replace it by what that decodes to."""
    frames = [b""] * len(leads)
    is_joint = codec.loosened is not None and len(leads) > 1
    given = [_shape(x) if is_joint else (x, 0.0) for x in leads]
    sizes = np.array([size for _, size in given])
    known: dict[int, tuple[np.ndarray, float]] = {}
    for row in np.argsort((sizes / (sizes.max() or 1)).round(9), kind="stable"):
        options = []
        if known and sizes[row]:
            shapes, scales = map(np.array, zip(*known.values(), strict=True))
            weights = _best_weights(given[row][0], shapes)
            if len(used := np.flatnonzero(weights)):
                with np.errstate(all="ignore"):  # what is not finite is refused
                    weights = (weights * (sizes[row] / scales))[used].astype("<f4")
                    sources = [list(known)[k] for k in used]
                    options.append(_encode_predicted(leads, row, sources, weights, codec))
        if not (options and options[0] and len(options[0][0]) < _FEW_BYTES):
            options.insert(0, encode_frame(leads[row], codec))
        frames[row], leads[row] = min(
            filter(None, options), key=lambda option: len(option[0])
        )
        if sizes[row] and (decoded := _shape(leads[row]))[1]:
            known[row] = decoded
    return frames


def decode_group(frames: list[bytes], out: np.ndarray) -> None:
    """Invert `encode_group`."""
    started, done = set(), set()

    def decode(row: int) -> None:
        if row in done:
            return
        require(row not in started, "a lead is predicted from itself")
        started.add(row)
        reader = Reader(frames[row])
        if reader.varint(PREDICTED) == PREDICTED:
            count = reader.varint(_MOST_SOURCES, least=1)
            sources = [reader.varint(len(frames) - 1) for _ in range(count)]
            weights = np.frombuffer(reader.take(4 * count), "<f4")
            for source in sources:
                decode(source)
            rest = decode_frame(reader.rest(), out.shape[1], np.float64)
            with np.errstate(all="ignore"):
                out[row] = _prediction(out, sources, weights) + rest
        else:
            out[row] = decode_frame(frames[row], out.shape[1], out.dtype)
        require(
            np.isfinite(out[row]).all(), "a frame decodes to values that are not finite"
        )
        done.add(row)

    for row in range(len(frames)):
        decode(row)
