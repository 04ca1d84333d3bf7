import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

from skecg import OptunaSearch, SWTShrink, plot, presets
from skecg.datasets import add_noise, make_ecg
from skecg.io import Record

FIGURES = {
    "before_after": lambda x, ax: plot.before_after(x, x / 2, 360, ax=ax),
    "leads": lambda x, ax: plot.leads([x, x], 360, ["I", "$II"], ax=ax),
    "wavelet_bands": lambda x, ax: plot.wavelet_bands(x, SWTShrink(360), ax=ax),
    "emd_modes": lambda x, ax: plot.emd_modes(x, 360, ax=ax),
    "beats": lambda x, ax: plot.beats(x, 360, ax=ax),
}


@pytest.fixture
def ax():
    return Figure().subplots()


@pytest.mark.parametrize("draw", FIGURES.values(), ids=FIGURES)
@pytest.mark.parametrize(
    "change",
    [
        lambda x: np.where(x > 0.9, np.nan, x),
        np.zeros_like,
        lambda x: x * np.nan,
        lambda x: x * 1e6,
    ],
)
@pytest.mark.filterwarnings("ignore:.*x is not in mV")
def test_figures_draw_on_the_axes_given(draw, change, ax, noisy):
    assert draw(change(noisy[0]), ax) is ax
    ax.figure.draw_without_rendering()
    assert ax.get_xlim() == (0, 10)


def test_the_third_trace_is_what_was_removed(ax, noisy, clean):
    plot.before_after(noisy[0], clean[0], 360, ax=ax)
    assert np.ptp(ax.lines[2].get_ydata() - (noisy[0] - clean[0])) < 1e-12
    large_columns, large_rows = (lines.get_segments() for lines in ax.collections[2:])
    assert_allclose(large_columns[1] - large_columns[0], [[0.2, 0]] * 2)
    assert_allclose(large_rows[1] - large_rows[0], [[0, 0.5]] * 2)


def test_the_tuning_picture_names_the_record_and_the_time(noisy, clean):
    X = np.tile(clean[:2], 8)
    X[1, -720:] += 3 * (noisy - clean)[1, -720:]  # in the last two seconds
    search = OptunaSearch(SWTShrink(360), n_trials=1).fit(noisy, clean)
    for names, name in {None: "Record 1", ("a.edf", "b$1$.edf"): "b$1$.edf"}.items():
        figure = plot.tuning(search, X, names=names, figure=Figure())
        assert figure.axes[1].get_title().startswith(f"{name}, from 0:01:14")
        assert not figure.axes[2].get_title().startswith(name)  # each record is shown
    with pytest.raises(ValueError, match="names must name each of the 2 records"):
        plot.tuning(search, X, names=["a"])


def test_the_tuning_picture_of_short_records_has_the_gain_alone(noisy):
    search = OptunaSearch(SWTShrink(360), n_trials=1).fit(noisy[:, :900])
    (ax,) = plot.tuning(search, noisy[:, :900], figure=Figure()).axes
    assert [label.get_text() for label in ax.get_yticklabels()] == ["Tuned over untuned"]


def test_the_shaded_strip_is_the_threshold(ax):
    x = np.random.default_rng(0).standard_normal(20_000)
    plot.wavelet_bands(x, SWTShrink(360, wavelet="db3", threshold=2, window=None), ax=ax)
    assert np.ptp(ax.collections[0].get_paths()[0].vertices[:, 1]) == pytest.approx(
        4, rel=0.05
    )
    assert ax.get_yticklabels()[0].get_text() == "90-180 Hz"


def test_the_overview_takes_a_cleaned_record_and_grades_no_pressure(noisy):
    record = Record(noisy[:2], 360, ["ABP", "II"], ["mmHg", "mV"])
    cleaned = SWTShrink().transform(record)
    traces = plot.overview(record, cleaned, figure=Figure()).axes[0]
    assert [label.get_text()[:3] for label in traces.get_yticklabels()] == ["II\n"]
    assert np.corrcoef(traces.lines[1].get_ydata(), cleaned.signal[1])[0, 1] > 0.99


@pytest.fixture(scope="module")
def holter():
    """Two minutes with light noise from 20 to 25 s, and far too much from 80 to 90 s."""
    x = make_ecg(fs=250, duration=120, ectopic_rate=0, random_state=0).data[0]
    for part, snr in [(slice(5000, 6250), 6), (slice(20_000, 22_500), -15)]:
        x[part] = add_noise(x[part], "muscle", snr, fs=250, random_state=0)
    return Record(x, 250, ["II"])


def excerpts_of(figure):
    return dict(ax.get_title("left").split("\n") for ax in figure.axes[3:])


def test_the_overview_shows_what_was_saved_and_marks_what_was_not(holter):
    figure = plot.overview(holter, presets.clean().transform(holter), figure=Figure())
    excerpts = excerpts_of(figure)
    assert list(excerpts) == ["Typical", "Noisy, and saved", "Not usable where red"]
    assert excerpts["Noisy, and saved"].startswith("II at 0:00:20")
    assert excerpts["Not usable where red"].startswith(("II at 0:01:20", "II at 0:01:25"))
    assert [len(ax.patches) for ax in figure.axes[3:]] == [0, 0, 1]
    (shaded,) = figure.axes[0].collections[-1].get_paths()
    assert_allclose(shaded.get_extents().intervalx, [80, 90], atol=0.5)


def test_the_overview_claims_no_rescue_where_nothing_was_cleaned(holter):
    figure = plot.overview(holter, holter, figure=Figure())
    assert list(excerpts_of(figure)) == ["Typical", "Not usable where red"]


def test_a_quiet_strip_is_not_called_noisy():
    record = Record(make_ecg(fs=250, random_state=0).data, 250)
    figure = plot.overview(record, record.signal / 2, figure=Figure())
    assert list(excerpts_of(figure)) == ["Typical", "Most cleaned"]


def test_a_lead_is_drawn_though_all_of_its_result_is_masked(noisy):
    figure = plot.overview(Record(noisy[0], 360), noisy[0] * np.nan, figure=Figure())
    assert np.corrcoef(figure.axes[0].lines[0].get_ydata(), noisy[0])[0, 1] > 0.99


def test_before_and_after_have_rows_of_their_own_and_a_true_scale():
    x = make_ecg(fs=250, random_state=0).data[0]
    traces = plot.overview(Record(x, 250), x / 2, figure=Figure()).axes[0]
    before, after, bar = (np.array(line.get_ydata()) for line in traces.lines[:3])
    assert before.min() > after.max()
    millivolts = float(traces.texts[0].get_text().removesuffix(" mV"))
    assert before.std() / np.ptp(bar) * millivolts == pytest.approx(x.std(), rel=0.01)
    assert after.std() == pytest.approx(before.std() / 2, rel=0.01)


@pytest.mark.parametrize("is_cleaned", [True, False])
@pytest.mark.parametrize(
    "change",
    [
        lambda x: x * [[1], [np.nan]],
        lambda x: np.where(x > 0.9, np.nan, x),
        lambda x: np.tile(x, 10) * [[0], [1]],
        np.zeros_like,
        lambda x: x[:, :1],
        lambda x: x[:, :100],
    ],
)
def test_the_overview_draws_any_record(change, is_cleaned, noisy):
    record = Record(change(noisy[:2]), 360)
    figure = plot.overview(record, record if is_cleaned else None, figure=Figure())
    assert figure.axes[0].get_xlim() == pytest.approx((0, record.signal.shape[1] / 360))
    assert excerpts_of(figure)
