"""The parts that many docstrings share, for a line that ends in ``%(name)s``."""

import inspect
import re
from collections.abc import Iterable
from textwrap import indent
from typing import Any

# ``%(options)s`` stands for those of these that a signature has and its docstring lacks.
_OPTIONS = """
threshold_scale : float, default=1.0
    A factor on the threshold.
log_base : {10, "e"}, default=10
    Base of the logarithm. The paper's is 10.
heart_rate : float, optional
    A typical rate in beats a minute, for a heart that is not a human adult's. Every
    duration and frequency is then scaled from one that beats at 72.
faults : bool, default=True
    Whether to filter each side of a jump or a lead-off on its own, and to pass pacing
    spikes by untouched. It needs the sampling rate.
derive_leads : bool, default=False
    Whether leads that are sums of others, up to rounding, are made the same sums of the
    cleaned ones, so that Einthoven's law still holds afterwards.
average : bool, default=True
    Whether to average over records and leads.
axis : int, optional
    The axis of time, if it is not the last. In a list it is that of each record.
n_jobs : int, optional
    Number of threads, as in joblib.
ax : matplotlib.axes.Axes, optional
    Where to draw.
figure : matplotlib.figure.Figure, optional
    Where to draw.
random_state : int or numpy.random.Generator, optional
    Seed.
read_options : dict, optional
    Passed to `skecg.io.read_record`, such as the `fs` of files that state none.
sample_weight : array-like of shape (n_records,), optional
    The weight of each record.
"""
_ENTRIES = {entry.split()[0]: entry for entry in re.split(r"\n(?=\w)", _OPTIONS.strip())}
_PARTS = {
    "fs": """fs : float, optional
    Sampling rate in Hz. An array needs it, and a Record brings its own.""",
    "fs_of_array": """fs : float
    Sampling rate in Hz.""",
    "fs_for_beats": """fs : float, optional
    Sampling rate in Hz, at least 50. An array needs it, and a Record brings its own.""",
    "fs_to_load_at": """fs : float, optional
    Rate to resample to, in Hz. Without it the records must share one.""",
    "leads_by_name": """leads : str or sequence of str, optional
    The leads to take from a Record, by default those of the first that `fit` sees. For
    arrays it names their rows, so that a Record's can be picked by name later.""",
    "beats_and_lead": """beats : array-like of int, optional
    The samples of the QRS peaks. By default `detect_beats` finds them.
lead : str or int, optional
    The lead of a Record to use: by default II, or else the first that is not flat.
    The beats are detected in all its leads.""",
    "decimated": """fs : float, optional
    Sampling rate in Hz. Without it, `level` is 4 by default and `faults` does nothing.
wavelet : str, default="db3"
    Any discrete wavelet of PyWavelets.
level : int, optional
    Number of detail bands to threshold. By default those above about 12 Hz.""",
    "fitted_layout": """fs_ : float
    The rate at `fit`, to which a Record at another is resampled.
leads_ : tuple of str or None
    The names of the leads at `fit`. Without them, a Record's are taken in order.""",
    "scorer_input": """estimator : transformer or pipeline
    The fitted denoiser.
X, y : array-like, Record or list of these
    Noisy and clean signals, 1-D to 3-D.""",
    "returns_measure": """Returns
-------
float or ndarray
    The average, or a value for each lead.""",
    "returns_axes": """Returns
-------
matplotlib.axes.Axes
    The axes.""",
    "returns_figure": """Returns
-------
matplotlib.figure.Figure
    The figure.""",
    "fit": """Parameters
----------
X : array-like, Record or list of these
    As for `transform`.
y : object, optional
    Ignored.

Returns
-------
self
    The transformer.""",
    "perin": """Perin and Kozakevicius, "Filtragem wavelet de sinais cardíacos através de
   algoritmos adaptativos".""",
}


def _fill(item: Any) -> None:
    def part(match: re.Match[str]) -> str:
        margin, start, name = match.groups()
        if name != "options":
            return indent(start + _PARTS[name], margin)
        own = re.findall(r"(?m)^ *(\w+) : ", doc)  # from Python 3.13 there is no indent
        lacking = (n for n in inspect.signature(item).parameters if n not in own)
        return indent("\n".join(_ENTRIES[n] for n in lacking if n in _ENTRIES), margin)

    if "%(" in (doc := item.__doc__ or ""):  # there is none under python -OO
        item.__doc__ = re.sub(r"(?m)^( *)(.*)%\((\w+)\)s$", part, doc)


def fill_docs(public: Iterable[Any]) -> None:
    """Complete the docstrings of functions, classes and methods, and those of modules."""
    for item in public:
        if inspect.ismodule(item):
            fill_docs(getattr(item, name) for name in item.__all__)
        elif inspect.isclass(item):
            fill_docs(filter(inspect.isfunction, vars(item).values()))
        _fill(item)
