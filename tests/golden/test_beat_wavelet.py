import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import resample_poly

from nanoecg.codec.receiver import Receiver, Timeline
from nanoecg.golden import wavelet
from nanoecg.golden.beat_wavelet import BeatWaveletParameters as Parameters
from nanoecg.golden.beat_wavelet import alignment, decode, encode, transform
from nanoecg.golden.errors import BadInput
from nanoecg.golden.heart_rate import synthetic
from nanoecg.golden.metrics import distortion, wedd
from nanoecg.golden.samples import limits


def through(params, samples):
    data = b"".join(encode(params, samples))
    decoded = decode(params, data, len(samples))
    assert decoded.lost == ()
    return len(data), decoded.samples


def by_wavelet(samples, **settings):
    return len(b"".join(wavelet.encode(wavelet.WaveletParameters(**settings), samples)))


def steady(fs=360, seconds=60):
    return np.rint(200 * synthetic.steady(71, seconds, fs)).astype(np.int64)


def test_the_finest_details_are_the_cubic_filter_and_vanish_on_a_cubic(ecg):
    details = transform.forward(ecg[:1600])[3:-3:2]
    exact = np.convolve(ecg[:1600], np.array([1, 0, -9, 16, -9, 0, 1]) / 16, "valid")[::2]
    assert np.abs(details - exact).max() <= 1
    assert not transform.forward((np.arange(64) - 30) ** 3)[3:-3:2].any()


def test_no_input_can_overflow_the_hardwares_words():
    """The gain of each coefficient for the worst input, of which lows may have 2 and misses 4."""
    matrix = (
        np.array([transform.forward(row) for row in np.eye(256, dtype=np.int64) << 20]).T / 2**20
    )
    assert np.abs(matrix[::16]).sum(axis=1).max() < 1.9
    assert np.abs(matrix).sum(axis=1).max() < 3.5
    assert np.abs(np.diff(matrix[::16], axis=0)).sum(axis=1).max() < 3.5


@given(
    st.lists(st.integers(-2048, 2047) | st.integers(-9, 9), min_size=1, max_size=300),
    st.integers(0, 40),
)
def test_the_exact_modes_keep_their_bound(values, bound):
    samples = np.array(values)
    params = Parameters(
        mode="max-error" if bound else "lossless", max_error=bound, packet_seconds=0.3
    )
    assert np.abs(through(params, samples)[1] - samples).max() <= bound


@pytest.mark.parametrize("width", [8, 12, 24])
def test_rails_survive_every_mode(width):
    samples = np.random.default_rng(0).choice(limits(width), 2000)
    assert np.array_equal(through(Parameters(width=width, mode="lossless"), samples)[1], samples)
    assert distortion(samples, through(Parameters(width=width), samples)[1]).prd < 6.2


def test_each_peak_lands_on_the_start_of_a_frame():
    samples, params = steady(seconds=9), Parameters()
    sources, repeats = alignment.align(alignment.marks(params, samples), params.packet_samples)
    peaks = sources[16 * np.flatnonzero(repeats >= 0) + 16]
    assert peaks[-10:] == pytest.approx(360 * np.arange(0.5, 9, 60 / 71)[1:], abs=1)


@pytest.mark.parametrize(("fs", "width"), [(125, 8), (250, 12), (360, 12), (500, 16), (1000, 24)])
def test_it_holds_its_target_in_fewer_bytes_than_wavelet(ecg, fs, width):
    samples = np.rint(resample_poly(ecg[:43200] * 2.0 ** (width - 11), fs, 360)).astype(np.int64)
    size, decoded = through(Parameters(fs=fs, width=width), samples)
    assert 0.85 * 5.87 < distortion(samples, decoded).prd < 1.1 * 5.87
    # At 8 bits the step is near 1, where both cores code the noise of rounding.
    assert width == 8 or size < by_wavelet(samples, fs=fs, width=width)


def test_the_template_is_what_saves_the_bytes():
    sizes = [through(Parameters(packet_seconds=2, refresh_seconds=s), steady())[0] for s in (60, 0)]
    assert sizes[0] < 0.9 * sizes[1]  # a packet of 2 s still learns from its own first beat


def test_an_odd_beat_is_not_drawn_towards_the_others():
    samples = steady()
    odd = slice(round(360 * (0.2 + 40 * 60 / 71)), round(360 * (1 + 40 * 60 / 71)))
    samples[odd] = -samples[odd]
    errors = np.abs(through(Parameters(mode="rms"), samples)[1] - samples)
    assert errors[odd].max() <= 1.5 * np.delete(errors, odd).max() < 40


@pytest.mark.parametrize("mode", ["prd", "max-error", "lossless"])
def test_noise_costs_no_more_than_with_wavelet(mode):
    samples = np.rint(np.random.default_rng(7).normal(0, 100, 20_000)).astype(np.int64)
    assert through(Parameters(mode=mode), samples)[0] < 1.03 * by_wavelet(samples, mode=mode)


def test_ten_seconds_come_near_the_target(ecg):
    pieces = ecg.reshape(-1, 3600)
    prdns = [distortion(x, through(Parameters(mode="prdn"), x)[1]).prdn for x in pieces]
    assert np.mean(prdns) == pytest.approx(5.87, rel=0.15)


@pytest.mark.parametrize("counts", [2, 10])
def test_an_rms_error_is_held(ecg, counts):
    decoded = through(Parameters(mode="rms", rms=counts), ecg)[1]
    assert distortion(ecg, decoded).rms_error == pytest.approx(counts, rel=0.06)


def received(packets):
    receiver, timeline = Receiver("beat-wavelet", 360), Timeline()
    timeline.add([*receiver.feed(b"".join(packets)), *receiver.finish()])
    return timeline


@pytest.mark.parametrize("mode", ["prd", "lossless"])
@pytest.mark.parametrize("lost", range(1, 6))
def test_a_lost_packet_costs_up_to_the_next_refresh(ecg, mode, lost):
    params = Parameters(mode=mode, refresh_seconds=30)
    packets, whole = encode(params, ecg[:32400]), through(params, ecg[:32400])[1]
    del packets[lost]
    gap = 3600 * lost, 3600 * (lost // 3 * 3 + 3)
    decoded = decode(params, b"".join(packets), 32400)
    assert list(decoded.lost) == received(packets).gaps() == [gap]
    assert np.array_equal(np.delete(decoded.samples, slice(*gap)), np.delete(whole, slice(*gap)))


def test_a_late_packet_is_waited_for(ecg):
    packets = encode(Parameters(), ecg[:18000])
    assert received([packets[n] for n in (0, 2, 1, 1, 3, 4)]).gaps() == []


def test_a_packet_from_another_run_is_not_decoded_with_this_ones_template(ecg):
    ours, theirs = (encode(Parameters(), ecg[at : at + 10800]) for at in (0, 50_000))
    assert decode(Parameters(), ours[0] + theirs[1] + theirs[2], 10800).lost == ((3600, 10800),)


def test_neither_decoder_takes_the_other_cores_packets(ecg):
    params = wavelet.WaveletParameters()
    assert list(wavelet.packets(params, b"".join(encode(Parameters(), ecg)))) == []
    assert decode(Parameters(), b"".join(wavelet.encode(params, ecg)), 99).lost == ((0, 99),)


def test_a_mode_that_is_not_built_is_refused():
    with pytest.raises(BadInput, match="exact_modes=true"):
        Parameters.preset("lossy", mode="lossless")


def test_wedd_by_hand(ecg):
    """A gain error is the same share of every band. Hum lies where an ECG has little energy."""
    assert wedd(ecg, 0.9 * ecg) == pytest.approx(10)
    assert wedd(ecg, ecg + 50) == pytest.approx(0, abs=1e-9)
    hummed = ecg + 10 * (-1) ** np.arange(len(ecg))
    assert wedd(ecg, hummed) < 0.1 * distortion(ecg, hummed).prdn
    assert wedd(np.ones(999), np.zeros(999)) is None
