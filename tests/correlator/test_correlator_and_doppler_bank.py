# SPDX-License-Identifier: GPL-3.0-or-later
"""The correlator, the Doppler bank and `range_doppler` against the direct sum."""

import numpy as np
import pmt
import pytest
import reference
from flowgraphs import collect, collect_all, cpi_tag, paper_train, play, run, tag, wire
from gnuradio import blocks, pqradar
from gnuradio.pqradar.native import native, native_train
from hypothesis import example, given, settings
from hypothesis import strategies as st
from reference import assert_close, noise

pytestmark = pytest.mark.filterwarnings("ignore:the codes that the design sends")

CODES = st.one_of(
    st.sampled_from([1, 2, 4, 16, 64, 3, 10, 22, 26]).map(pqradar.golay_pair),
    st.integers(0, 10**5).map(lambda variant: pqradar.golay_pair(128, variant)),
    st.sampled_from([32, 128]).map(pqradar.ieee80211ad),
    st.sampled_from([16, 32, 20]).map(lambda length: pqradar.complementary_set(4, length)),
    st.sampled_from([(2, 16), (4, 8), (2, 10)]).map(lambda size: pqradar.paraunitary(*size)),
    st.integers(1, 40).map(lambda length: noise(3 * length, length).reshape(3, -1)),
    st.just(pqradar.golay_pair(32) * 1j ** np.arange(32)),
)
CHIPS = st.sampled_from(["rect", "raised_cosine", "rrc", [0.5, 1j, -0.2]])


@st.composite
def grids(draw):
    codes, count = draw(CODES), draw(st.integers(1, 20))
    rng = np.random.default_rng(draw(st.integers(0, 1000)))
    design = pqradar.Design(rng.integers(0, codes.shape[-2], count), 0.01 + rng.random(count))
    roomy = pqradar.PulseTrain(codes, design, 9999, 1, None, draw(st.integers(1, 4)), draw(CHIPS))
    train = roomy.replace(pri=roomy.pulse_samples + draw(st.sampled_from([0, 1, 6, 77, 1301])))
    gate = draw(st.none() | st.integers(1, 3 * train.pri_samples))
    return pqradar.MapGrid(
        train,
        draw(st.integers(0, 2 * train.pri_samples)) if gate else 0,
        gate,
        draw(st.none() | st.integers(1, 4) | st.integers(1, 70)),
        draw(st.sampled_from([2 * np.pi, np.pi, 4 * np.pi]) | st.floats(0.01, 9)),
        draw(st.just(0) | st.floats(-4, 4)),
        clutter_theta=draw(st.just(0) | st.floats(-4, 4)),
    )


def samples_for(grid, cpis=2.5):
    return noise(int(cpis * grid.train.cpi_samples) + grid.range_start + grid.range_bins)


@pytest.mark.parametrize("path", native.simd_paths())
@given(grids(), st.sampled_from([1, 2, -1]))
@settings(max_examples=150)
def test_range_doppler_is_the_direct_sum_on_each_simd_path(path, grid, workers):
    samples = samples_for(grid)
    usual = native.simd_path()
    native.use_simd_path(path)
    try:
        found = pqradar.range_doppler(samples, grid, workers=workers)
    finally:
        native.use_simd_path(usual)
    assert found.shape[1:] == (*grid.train.codes.shape[:-2], *grid.shape)
    assert_close(found, reference.maps(samples, grid))


@given(grids(), st.sampled_from([7, 100, 4099, 10**8]))
@example(pqradar.MapGrid(pqradar.PulseTrain(pqradar.golay_pair(8), pqradar.ptm(4), 21, 1)), 1)
@example(pqradar.MapGrid(pqradar.PulseTrain(pqradar.golay_pair(8), pqradar.ptm(4), 8, 1), 3, 19), 1)
@settings(max_examples=50)
def test_blocks_are_the_direct_sum_however_the_stream_is_cut(grid, chunk):
    samples = samples_for(grid)
    chunk = max(chunk, len(samples) // 2000)
    rows = collect_all(play(samples), pqradar.golay_correlator(grid), chunk=chunk)
    maps = collect_all(play(samples), pqradar.receiver(grid), chunk=chunk)
    assert_close(
        [each.samples for each in rows], reference.correlated(samples, grid).swapaxes(0, 1)
    )
    expected = reference.maps(samples, grid)
    assert_close([each.samples for each in maps], expected.swapaxes(0, 1))
    assert maps[-1].cpis == list(range(len(expected)))


def test_a_pri_of_300000_samples_needs_no_buffer_setting():
    train = pqradar.PulseTrain(pqradar.golay_pair(64), pqradar.ptm(2), 300_000, 1)
    grid, samples = pqradar.MapGrid(train), noise(2 * train.cpi_samples)
    found = collect(play(samples), pqradar.golay_correlator(grid), pqradar.doppler_bank(grid))
    assert_close(found.samples, reference.maps(samples, grid))


@pytest.mark.parametrize("pulses, bins", [(128, 128), (100, 1000), (257, 257), (1024, 31)])
def test_long_doppler_transforms(pulses, bins):
    train = pqradar.PulseTrain(pqradar.golay_pair(4), pqradar.conventional(pulses), 40, 1)
    grid, samples = pqradar.MapGrid(train, doppler_bins=bins), noise(train.cpi_samples)
    assert_close(pqradar.range_doppler(samples, grid), reference.maps(samples, grid))


@pytest.mark.parametrize("span, bins", [(1e-6, 64), (1e-4, 64), (1e-4, 2)])
def test_a_narrow_span_of_the_longest_train_is_not_lost_in_rounding(span, bins):
    train = pqradar.PulseTrain(pqradar.golay_pair(4), pqradar.conventional(65536), 20, 1)
    grid = pqradar.MapGrid(train, 0, 16, bins, span)
    samples = reference.echoes(train, [(3, 0, 0.7 + 0.3j)])
    reference.assert_close(
        pqradar.range_doppler(samples, grid), reference.maps(samples, grid), 1e-5
    )


@pytest.mark.parametrize("design", [pqradar.conventional, pqradar.ptm, pqradar.tapered])
def test_nor_does_rounding_leave_a_still_echo_in_its_notch(design):
    train = pqradar.PulseTrain(pqradar.golay_pair(4), design(65536), 20, 1)
    grid = pqradar.MapGrid(train, 0, 16, 64, 1e-2, notch=True)
    maps = pqradar.range_doppler(reference.echoes(train, [(3, 0, 0.7 + 0.3j)]), grid)
    assert np.abs(maps).max() < 0.5e-5


@pytest.mark.parametrize(
    "codes, expected",
    [
        (pqradar.golay_pair(1024), True),
        (pqradar.golay_pair(64, 4321)[:, ::-1], True),
        (pqradar.ieee80211ad(128) * 1j ** np.arange(128), True),
        (pqradar.complementary_set(4, 64), True),
        (pqradar.paraunitary(8, 64), True),
        (pqradar.golay_pair(26), False),
        (np.sign(noise(128).real).reshape(2, 64), False),
    ],
)
def test_the_ladder_is_recognised_from_the_codes(codes, expected):
    train = pqradar.PulseTrain(codes, pqradar.ptm(4), 2000, 1)
    assert native.uses_ladder(native_train(train)) == expected


@pytest.mark.parametrize("count", [0, 1, 7999])
def test_less_than_a_cpi_gives_no_map(count):
    grid = pqradar.MapGrid(paper_train())
    assert pqradar.range_doppler(noise(count), grid).shape == (0, 16, 437)
    assert len(collect(play(noise(count)), pqradar.receiver(grid)).samples) == 0


def test_a_misplaced_tag_realigns_and_the_broken_cpi_is_counted():
    grid, whole = pqradar.MapGrid(paper_train()), noise(4 * 8000)
    damaged = np.delete(whole, slice(9000, 9123))
    tags = [cpi_tag(0, 5), cpi_tag(8000, 6), cpi_tag(15877, 7), cpi_tag(23877, 8)]
    correlator = pqradar.golay_correlator(grid)
    found = collect(play(damaged, tags), correlator, pqradar.doppler_bank(grid))
    assert (found.cpis, correlator.dropped_cpis()) == ([5, 7, 8], 1)
    assert_close(found.samples, reference.maps(whole, grid)[[0, 2, 3]])


@pytest.mark.parametrize("chunk", [3001, 10**8])
@pytest.mark.parametrize("pulses, pri, start", [(300, 701, 5), (300, 701, 1500), (2, 100_003, 0)])
def test_a_long_cpi_may_break_after_most_of_its_pulses_are_done(pulses, pri, start, chunk):
    train = pqradar.PulseTrain(pqradar.golay_pair(16), pqradar.conventional(pulses), pri, 1)
    grid, period = pqradar.MapGrid(train, start, 24, 8, 0.5), train.cpi_samples
    whole, lost = noise(6 * period + 2000), 1234
    damaged = np.delete(whole, slice(2 * period - 2 * lost, 2 * period - lost))
    tags = [cpi_tag(n * period - lost * (n > 1), n) for n in range(7)]
    tags.append(tag(3 * period - lost, "pq_train", pmt.from_long(1)))
    chain = pqradar.receiver(grid)
    found = collect(play(damaged, tags), chain, chunk=chunk)
    assert (found.cpis, chain.dropped_cpis()) == ([0, 2, 4, 5], 2)
    assert_close(found.samples, reference.maps(whole, grid)[found.cpis])


def test_a_long_gate_never_reads_across_a_gap():
    grid = pqradar.MapGrid(paper_train(), range_bins=600)
    tags = [cpi_tag(8000 * i, count) for i, count in enumerate([0, 1, 5, 6])]
    assert collect(play(noise(32000), tags), pqradar.receiver(grid)).cpis == [0, 5]


def test_tags_of_the_wrong_type_do_no_harm():
    grid = pqradar.MapGrid(paper_train())
    tags = [tag(0, "pq_cpi", pmt.intern("zero")), tag(8000, "pq_train", pmt.from_long(1))]
    chain = pqradar.receiver(grid)
    assert collect(play(noise(16000), tags), chain).cpis == [0]
    assert chain.dropped_cpis() == 1


@pytest.mark.parametrize("length", [64, 26])
def test_nan_spoils_only_the_map_it_touches(length):
    grid = pqradar.MapGrid(paper_train(codes=pqradar.golay_pair(length)))
    clean = noise(24000)
    spoilt = np.where(np.isin(np.arange(24000), [8000, 15999]), np.nan, clean)
    found = collect(play(spoilt), pqradar.receiver(grid)).samples.reshape(3, -1)
    assert np.isnan(found[1]).any()
    assert_close(found[[0, 2]], reference.maps(clean, grid)[[0, 2]])


def test_the_real_capture_gives_its_published_values(capture):
    a, b = pqradar.ieee80211ad(128) * 1j ** np.arange(128)
    design = pqradar.Design([3, 2, 1, 2, 3, 0, 3, 2], np.ones(8))
    train = pqradar.PulseTrain([a, b, -a, -b], design, 256 / 3.52e9, 3.52e9, samples_per_chip=2)
    grid = pqradar.MapGrid(train, range_bins=256)
    skip = blocks.skiphead(8, 3155)
    found = collect(pqradar.sigmf_source(capture), skip, pqradar.receiver(grid))
    row = np.abs(found.samples.reshape(-1, 8, 256)[0, 4])
    assert (row.argmax(), row.max()) == (100, pytest.approx(0.1903, abs=5e-5))
    assert reference.db(np.delete(row, slice(70, 131)).max() / row.max()) <= -54


@pytest.mark.parametrize("takes_maps", [False, True])
def test_the_sink_keeps_and_saves_the_newest_map(takes_maps, tmp_path):
    grid, samples = pqradar.MapGrid(paper_train(), 3, 50, 21, 1.0), noise(3 * 8000)
    sink = pqradar.ambiguity_sink(grid, takes_maps=takes_maps)
    assert sink.last_map() is None
    with pytest.raises(RuntimeError, match="no whole CPI"):
        sink.save(tmp_path / "map.png")
    run(
        wire(
            play(samples),
            (pqradar.receiver if takes_maps else pqradar.golay_correlator)(grid),
            sink,
        )
    )
    assert sink.last_map().shape == (21, 50)
    assert_close(sink.last_map(), reference.maps(samples, grid)[-1])

    sink.save(tmp_path / "map.npz")
    sink.save(tmp_path / "map.png")
    saved = np.load(tmp_path / "map.npz")
    assert (saved["format_version"], saved["cpis"].tolist()) == (1, [2])
    assert np.array_equal(saved["maps"][0], sink.last_map())
    assert saved["ranges"][0] == pytest.approx(3 * 14.9896229)
    assert saved["velocities"][0] == pytest.approx(-10 / 21 * 0.0299792458 / (4 * np.pi * 50e-6))
    assert (tmp_path / "map.png").read_bytes().startswith(b"\x89PNG")
    with pytest.raises(ValueError, match="'.png', '.npz'"):
        sink.save(tmp_path / "map.jpg")
