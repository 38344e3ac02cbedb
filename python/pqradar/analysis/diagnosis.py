# SPDX-License-Identifier: GPL-3.0-or-later
"""Says why the synchronizer finds no lock.

A pulse train repeats itself and interference does not, so the autocorrelation finds the pulses
whatever their codes and tuning. The cross-ambiguity function of one pulse gives the carrier offset.
The codes are ours if one channel H explains all pulses, Y[n, f] = gain[n]·H[f]·C[code[n], f]. That
holds with any clutter, filter and delay, while other codes leave about half the energy unexplained.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import fft

from ..checks import Array
from ..waveforms.replicas import antenna_pulses
from ..waveforms.train import PulseTrain

# These three bound the time: samples looked at, pulses compared, cells of the ambiguity function.
_MAX_SAMPLES, _MAX_PULSES, _MAX_CELLS = 2**19, 256, 2**22
_SIGMAS = 6  # over noise; a Rayleigh variable passes 6 times its median once in 10¹¹
_STANDS_OUT = 10  # a tone over the other spectral lines, or a burst over the gaps, in power
_SAME_CODES = 0.85  # of the energy explained: ours give 1, and their closest variants 0.75
_ALIKE = 0.8  # two levels or likenesses closer than this (2 dB) count as the same
_WEAK = 0.4  # the likeness of two pulses that are about as strong as the noise
_DIRECT = 0.25  # of a pulse's energy in one path; half a sample's delay alone leaves 0.4
_CLOCK_ERROR = 2e-4  # two crystals that are each off by 100 ppm

Finding = tuple[str, str]  # cause, cure
_RAISE = "raise the gains or couple more of the transmitter into the receiver"
_MOVE = "move the carrier to a free channel"
_SAME_TRAIN = "give transmitter and receiver the same codes, design and chip"
_WEAK_PATH = "the direct path is too weak", _RAISE
_SILENCE = (
    "no pulses are heard",
    "check that channel 0 hears the transmitter on this frequency, and " + _RAISE,
)
_SWAPPED = "the spectrum is mirrored, as when I and Q are swapped", "swap them back"
_FORMAT = "give the right sample format"
_CANDIDATES = "check for lost samples and interference, and the rate, PRI, codes, tuning and gains"
_IRREGULAR = "pulses are heard, but they are few or not steady", _CANDIDATES


class _Fit(NamedTuple):
    """How the pulses that were heard compare with the train's."""

    ours: bool  # whether our codes explain them
    direct: float  # the share of their energy that is in the strongest path
    likeness: float  # of a pulse and its repeat: signal / (signal + noise)
    offset: float  # of the carrier, in Hz
    whole_band: bool  # whether all offsets were searched
    in_order: bool
    regular: bool  # none is missing, and most are clean
    steady: bool  # in gain and phase
    bursts: bool


def why_no_lock(train: PulseTrain, samples: Array, tuned_beside: float = 0) -> str:
    """One sentence, causes then cures, on raw samples in which the synchronizer found no lock.

    `tuned_beside` is the offset in Hz at which the radio's tag says that the signal should be.
    """
    with np.errstate(all="ignore"):  # a ratio of zeros is NaN, which passes no threshold
        samples = np.ascontiguousarray(samples[:_MAX_SAMPLES], np.complex64)
        causes, cures = zip(*_findings(train, samples, tuned_beside), strict=True)
    return ", and ".join(causes) + "; " + ", and ".join(dict.fromkeys(cures))


def _findings(train: PulseTrain, samples: Array, tuned_beside: float) -> list[Finding]:
    if fault := _format_fault(samples):
        return [fault]
    if len(samples) < max(4 * train.pri_samples, 256):
        return [("too few pulses can be examined to tell why", _CANDIDATES)]
    if np.all(samples == samples[0]):
        return [_SILENCE]
    x = samples / np.abs(samples).max()
    x, tone = _without_tones(x - np.median(x.real) - 1j * np.median(x.imag))
    too_few = len(x) < 12 * train.pri_samples  # pulses, to be sure of seeing them repeat
    repeats = _find_pulses(train, x)
    compared = _compare(train, samples, x, *repeats, tuned_beside) if repeats else None
    found, bursts = compared or ([], _has_bursts(x))
    if bursts and not compared:  # they may be our own pulses, far apart or with samples lost
        loudest = int(np.argmax(_running_sum(np.abs(x) ** 2, train.pulse_samples)))
        by_chance = 2 * _SIGMAS / train.codes.shape[-1]
        if too_few or _search(train, x, loudest, tuned_beside)[0] > max(_DIRECT, by_chance):
            found, bursts = [_IRREGULAR], False

    if tone is not None:
        where = _kilohertz(tone * train.sample_rate)
        found.append((f"there is interference from a tone {where} the receiver's tuning", _MOVE))
    if bursts:
        found.append(("there is interference in bursts, as from Wi-Fi", _MOVE))
    elif _clips(train, samples):
        found.insert(0, ("the receiver is clipping", "lower the gains"))
    if found:
        return found
    if compared:
        cause = "this train is heard, but its direct path may be weak, among strong echoes, or "
        return [(cause + "not steady", "check that no samples are lost, and " + _RAISE)]
    if _faintly_heard(train, x, tuned_beside):
        return [_IRREGULAR if too_few else _WEAK_PATH]
    return [_SILENCE]


def _format_fault(samples: Array) -> Finding | None:
    parts = samples.view(np.float32)
    if not np.isfinite(np.abs(samples) ** 2).all():
        return "the samples are not finite", "check their format"
    # A simulation without noise may be real too, but it is 0 between its pulses.
    if not samples.imag.any() and np.count_nonzero(np.diff(samples)) > 0.6 * len(samples):
        return "the samples are real", "record both I and Q, and check the sample format"
    # With the wrong sign bit, small values lie near both ends of the scale, and few between.
    size = np.abs(parts)
    if 0.98 < size.max(initial=0) < 1.01 and parts.min() < -0.98 * parts.max() < 0:
        unclipped = size[size < 0.99]
        if np.count_nonzero(unclipped > 0.5) > _ALIKE * len(unclipped) > len(size) / 100:
            cause = "signed and unsigned samples are mixed up, as when cu8 is read as ci8"
            return cause, _FORMAT
    return None


def _clips(train: PulseTrain, samples: Array) -> bool:
    """Noise leaves one sample at the largest value; a converter that clips leaves many."""
    parts = samples.view(np.float32)
    at_rails = np.mean((parts == parts.max()) | (parts == parts.min()))
    # Below full scale, a few levels are those of a coarse converter or of a simulation.
    could_clip = np.abs(parts).max() > 0.98 or len(np.unique(parts)) > 128
    duty = train.pulse_samples / train.pri_samples
    return bool(could_clip and at_rails > max(0.02 * duty, 16 / len(parts)))


def _without_tones(x: Array) -> tuple[Array, float | None]:
    """Also the strongest one's cycles a sample, if it has a twentieth of the power or more."""
    strongest, power = None, np.mean(np.abs(x) ** 2)
    window = np.hanning(len(x)).astype(np.float32)
    for _ in range(3):  # a tone, its image, and the DC that it hid
        lines = np.abs(fft.fft(x * window))
        top = int(np.argmax(lines))
        if not lines[top] ** 2 > _STANDS_OUT * np.partition(lines, -32)[-32] ** 2:
            break  # a train has many lines of about one height
        below, peak, above = lines.take([top - 1, top, top + 1], mode="wrap")
        between = 2 * (above - below) / (below + 2 * peak + above)  # bins; exact for Hann's window
        cycles = ((top + between) / len(x) + 0.5) % 1 - 0.5
        wave = _wave(cycles, len(x))
        amplitude = np.vdot(wave, x) / len(x)
        x = x - amplitude * wave
        if strongest is None and abs(cycles) * len(x) > 2 and abs(amplitude) ** 2 > power / 20:
            strongest = cycles
    return x, strongest


def _has_bursts(x: Array) -> bool:
    gaps, bursts = np.quantile(_running_sum(np.abs(x) ** 2, 16)[16:-16] / 16, [0.01, 0.999])
    steps = np.abs(np.diff(x.real))
    step = steps[steps > 1e-5].min(initial=1)  # the converter's, under which noise reads as 0
    return bool(bursts > _STANDS_OUT * max(gaps, min(step**2 / 4, bursts / 5), 1e-6))


def _find_pulses(train: PulseTrain, x: Array) -> tuple[float, int] | None:
    """The samples from pulse to pulse, whatever their codes, and the middle of a clean pulse."""
    count, rms = len(x), np.sqrt(np.mean(np.abs(x) ** 2))
    for limit in 4 * rms, rms / 5, rms / 100:  # a lower one for pulses further under bursts
        limited = x / np.maximum(np.abs(x), limit)
        limited -= limited.mean()
        correlation = _autocorrelation(limited)[: count // 2] / (count - np.arange(count // 2))
        size = np.abs(correlation)
        lag = count // 8 + int(np.argmax(size[count // 8 :]))  # long, for a precise interval
        reach = 32 * train.samples_per_chip
        floor = max(np.median(size[max(lag - reach, 0) : lag + reach]), size[0] / count**0.5)
        if not size[lag] > _SIGMAS * floor:
            continue
        first, again = limited[:-lag], limited[lag:] * (size[lag] / correlation[lag])
        envelope = (again * first.conj()).real  # of what repeats; bursts and noise average out
        if period := _period(envelope, min(train.pulse_samples // 4, count // 512) + 1):
            interval = lag / max(round(lag / period), 1)
        elif train.pulse_samples > _ALIKE * train.pri_samples:  # too full a PRI to have gaps
            interval = train.pri_samples
        else:
            continue
        width = int(train.pulse_samples * min(interval / train.pri_samples, 1)) + 1
        clean = _running_sum(envelope - np.abs(again - first) ** 2 / 4, width)
        return interval, int(np.argmax(clean))
    return None


def _period(envelope: Array, width: int) -> int:
    """The first lag at which it is like itself again, and stays so at the multiples; or 0."""
    envelope = _running_sum(envelope, width).astype(np.float32)  # without the chips' ripple
    likeness = _autocorrelation(envelope - envelope.mean()).real[: len(envelope) // 2]
    start = int(np.argmax(likeness < 0))  # past the pulse itself
    best = likeness[start:].max()
    if not start or not best > _SIGMAS * likeness[0] * (width / len(envelope)) ** 0.5:
        return 0
    # Where bursts or another code hide some pulses, the first peak is not the highest.
    rise = start + int(np.argmax(likeness[start:] > best / 3))
    lag = rise + int(np.argmax(likeness[rise : rise + rise // 2 + 1]))
    multiples = likeness[lag::lag][:4]
    return lag if len(multiples) > 1 and np.median(multiples) > best / 5 else 0


def _readings(
    train: PulseTrain, raw: Array, x: Array, ratio: float
) -> Iterator[tuple[Finding | None, Array, float]]:
    """What may have been sent: the fault, samples with it undone, and how many times as many."""
    yield None, x, 1
    if np.iscomplexobj(train.pulses) and train.pulses.imag.any():  # real codes match either way
        yield _SWAPPED, x.conj(), 1
    halved = abs(2 * ratio - 1) < _CLOCK_ERROR
    counts = raw.view(np.float32) * 2**15
    if halved and np.all(counts % 1 == 0) and np.any(counts % 256):
        unpacked = counts.astype("<i2").view(np.int8).astype(np.float32).view(np.complex64)
        yield ("the samples seem to be ci8, read as ci16", _FORMAT), unpacked - unpacked.mean(), 2
    if abs(ratio - 1) > _CLOCK_ERROR and 1 / 8 <= ratio <= 8:
        rate, wanted = ratio * train.sample_rate / 1e6, train.sample_rate / 1e6
        cause = f"the sample rate seems to be {rate:.4g} MS/s, not the train's {wanted:.4g} MS/s"
        cure = "give transmitter and receiver the same sample rate"
        if halved:  # which looks the same
            cure += ", or the right format if real samples are read as I and Q"
        yield (cause, cure), _resampled(x, round(len(x) / ratio)), 1 / ratio


def _compare(
    train: PulseTrain, raw: Array, x: Array, interval: float, middle: int, tuned_beside: float
) -> tuple[list[Finding], bool] | None:
    """How the pulses differ from the train's, and whether there are bursts among them.

    None if they are too irregular to be a train, as when a packet is sent twice.
    """
    pri, ratio = train.pri_samples, interval / train.pri_samples
    span = int(min(_MAX_PULSES, _MAX_SAMPLES // pri) * interval)
    first = max(min(middle - span // 2, len(x) - span), 0)
    tried = []
    for fault, undone, scale in _readings(train, raw[first:][:span], x[first:][:span], ratio):
        fit = _fit(train, undone, interval * scale, int((middle - first) * scale), tuned_beside)
        tried.append((fault, fit))
        if fit.ours and fit.in_order and fit.direct > 2 * _DIRECT:
            break
    # A Golay code is much like its own parts, so more than one reading may fit.
    fault, fit = max(tried, key=lambda each: each[1].direct if each[1].ours else 0)
    found = [fault] if fault else []
    on_time = abs(ratio - 1) <= _CLOCK_ERROR
    timing = f"pulses come about every {interval:.0f} samples, but the train's PRI is {pri}"

    if not on_time and not (fit.regular and (fit.ours or fit.likeness > _WEAK)):
        return None  # the interval may be chance, or a multiple of the true one
    if not fit.ours:
        if fit.likeness < _WEAK:
            finding = "pulses are heard, but too weak to tell whether they are ours", _RAISE
        elif not fit.regular:
            finding = _IRREGULAR
        elif not on_time:
            cause = (
                f"{timing}, which may be a sample rate of {ratio * train.sample_rate / 1e6:.4g} "
                "MS/s, a wrong sample format, another train, or interference from another radar"
            )
            finding = cause, "check each of these"
        elif fit.whole_band and train.design.alphabet == 2:  # a set's codes differ by offsets
            finding = "the pulses are on time, but have other codes or chips", _SAME_TRAIN
        else:
            finding = "the pulses are on time, but may have other codes or tuning", _CANDIDATES
        # Clipping and bursts also spoil pulses that are ours.
        bursts = fit.bursts or (fit.likeness < _WEAK and _has_bursts(x))
        return [] if bursts or _clips(train, raw) else [finding], bursts

    if not on_time and found in ([], [_SWAPPED]):
        found.append((timing, "give transmitter and receiver the same PRI and sample rate"))
    turn = train.sample_rate / train.pulse_samples  # Hz that turn the phase once across a pulse
    if abs(fit.offset) > 2 * turn and abs(fit.offset - tuned_beside) > turn:
        cause = f"the pulses are {_kilohertz(fit.offset)} the receiver's tuning"
        mirrored = abs(fit.offset + tuned_beside) < turn
        found.append(
            _SWAPPED if mirrored else (cause, "tune both radios alike, or share their reference")
        )
    if not fit.in_order:
        found.append(("the pulses come in another order, or have related codes", _SAME_TRAIN))
    if fit.likeness < _WEAK:
        found.append(_WEAK_PATH)
    elif fit.likeness > _ALIKE and not (fit.steady or fit.bursts or found):
        cure = "turn automatic gain off, and check that no samples are lost"
        found.append(("the direct path is not steady", cure))
    return found, fit.bursts


def _search(
    train: PulseTrain, x: Array, middle: int, tuned_beside: float
) -> tuple[float, int, float, bool]:
    """The peak of the cross-ambiguity function of the pulse near `middle`, over all codes.

    Gives its share of the energy, the pulse's start, its cycles a sample, and whether the whole
    band was searched.
    """
    pulses = antenna_pulses(train)[0, np.unique(train.design.p)].astype(np.complex64)
    size = fft.next_fast_len(2 * train.pulse_samples)
    first = max(middle - size // 2, 0)
    spectrum = fft.fft(x[first : first + size], size)
    # Offsets in bins, which are half a turn across a pulse; those nearest to the expected first.
    bins = np.arange(size) - size // 2
    expected = np.nan_to_num(tuned_beside / train.sample_rate * size)
    distance = np.minimum(np.abs(bins), np.abs(bins - expected))
    bins = bins[np.argsort(distance)[: max(_MAX_CELLS // (size * len(pulses)), 2)]]
    shifted = np.lib.stride_tricks.sliding_window_view(np.tile(spectrum, 2), size)[bins % size]
    best = 0.0, first, 0.0, len(bins) == size
    for pulse in pulses:
        surface = np.abs(fft.ifft(shifted * fft.fft(pulse, size).conj()))  # (offset, delay)
        row, delay = divmod(int(np.argmax(surface)), size)
        energies = np.vdot(pulse, pulse).real * np.vdot(spectrum, spectrum).real / size
        if (share := surface[row, delay] ** 2 / energies) > best[0]:
            delay -= size if delay > size - len(pulse) // 2 else 0
            best = share, first + delay, bins[row] / size, len(bins) == size
    return best


def _fit(train: PulseTrain, x: Array, interval: float, middle: int, tuned_beside: float) -> _Fit:
    """Cuts out a pulse every `interval` samples, timed and tuned by the one near `middle`."""
    _, start, cycles, whole_band = _search(train, x, middle, tuned_beside)
    length, pulses = train.pulse_samples, antenna_pulses(train)
    # A gate holds a pulse and its near echoes, and begins a little early for a filter's ringing.
    gate = max(min(length * 3 // 2 + 8, int(interval)), length)
    lead = (gate - length) // 4
    starts = np.round(np.arange((start - lead) % interval, len(x) - gate, interval)).astype(int)
    if len(starts) < 3:
        return _Fit(False, 0, 0, 0, whole_band, False, False, False, _has_bursts(x))
    rows = x[starts[:, None] + np.arange(gate)]  # (pulse, sample)
    energy = np.sum(np.abs(rows) ** 2, axis=1)
    rows = np.nan_to_num(rows / np.sqrt(energy)[:, None])
    likeness = np.abs(rows @ rows.conj().T * (1 - np.eye(len(rows)))).max(1)
    clean = likeness >= _ALIKE * likeness.max()  # the pulses that no burst has hit
    rows, signal = rows[clean], float(likeness[clean].mean())
    signal -= (1 - signal**2) / gate**0.5  # what noise adds to the largest of many
    missing = energy.min() < energy[clean].min() / 2
    regular = not missing and len(rows) > max(len(clean) / 2, 4)

    # The offset again, finer: the ambiguity function's bins are half a turn wide.
    products = rows[:16, None, lead : lead + length] * pulses[0].conj()
    fine = cycles + np.linspace(-0.5, 0.5, 33) / length
    waves = np.exp(-2j * np.pi * np.outer(np.arange(length), fine))
    cycles = fine[np.argmax(np.abs(products @ waves).max(axis=1).sum(axis=0))]
    rows = rows * _wave(-cycles, gate)
    matches = rows[:, lead : lead + length] @ pulses[0].conj().T  # (pulse, code)
    codes = np.argmax(np.abs(matches), axis=1)
    gains = matches[np.arange(len(rows)), codes]
    # The least-squares channel, at each frequency, and the energy that it explains.
    model = np.exp(1j * np.angle(gains))[:, None] * fft.fft(pulses, gate)[:, codes]
    channel = np.sum(fft.fft(rows) * model.conj(), axis=1)  # (antenna, frequency)
    projected = np.nansum(np.abs(channel) ** 2 / np.sum(np.abs(model) ** 2, axis=1))
    explained = (projected / gate - (1 - signal)) / len(rows) / signal  # less the noise's part
    direct = np.mean(np.abs(gains) ** 2 / np.sum(np.abs(pulses[0, codes]) ** 2, axis=1)) / signal
    # Some channel explains any one waveform, so without two codes a strong path must show it.
    ours = explained > _SAME_CODES and (direct > _DIRECT or (regular and np.ptp(codes) > 0))

    # The CPI may have begun at any pulse.
    p, places = train.design.p, np.flatnonzero(clean)
    sent = p[(np.arange(len(p))[:, None] + places) % len(p)]  # (first pulse, pulse)
    agrees = np.abs(matches) >= _ALIKE * np.abs(gains)[:, None]  # (pulse, code)
    in_order = agrees[np.arange(len(rows)), sent].mean(axis=1).max() > 0.9
    # A burst adds energy to a PRI, where a step in gain also scales its pulse.
    totals = np.add.reduceat(np.abs(x[: starts[-1] + int(interval)]) ** 2, starts)
    usual = np.quantile(totals[clean] / energy[clean], 0.25) * energy[clean].max()
    gaps = totals - energy  # between the gates
    crowded = gaps.max() > _STANDS_OUT * gaps.min() and totals.max() * _ALIKE**2 > totals.min()
    stands_out = not missing and totals.max() * _ALIKE**2 > usual
    turns = gains[1:] * gains[:-1].conj()  # a carrier offset turns each pulse by as much
    steady_phase = abs(turns.sum()) > _ALIKE * np.abs(turns).sum()
    return _Fit(
        ours=ours,
        direct=direct,
        likeness=signal,
        offset=cycles * train.sample_rate,
        whole_band=whole_band,
        in_order=in_order,
        regular=regular,
        steady=clean.all() and steady_phase and energy.min() > _ALIKE**2 * energy.max(),
        bursts=(stands_out and (ours or not clean.all()))
        or (crowded and gaps.max() > energy.min()),
    )


def _faintly_heard(train: PulseTrain, x: Array, tuned_beside: float) -> bool:
    """Whether the matched filters' power, summed over the PRIs, has a peak under the noise."""
    pri, count = train.pri_samples, len(x) // train.pri_samples
    filters = fft.fft(antenna_pulses(train)[0, :4].astype(np.complex64), count * pri).conj()
    for offset in {0, tuned_beside}:
        spectrum = fft.fft(x[: count * pri] * _wave(-offset / train.sample_rate, count * pri))
        power = np.sum(np.abs(fft.ifft(spectrum * filters)) ** 2, axis=0)
        profile = np.cbrt(power.reshape(count, pri).sum(axis=0))  # Gaussian: Wilson and Hilferty
        if profile.max() > profile.mean() + _SIGMAS * profile.std():
            return True
    return False


def _wave(cycles: float, count: int) -> Array:
    return np.exp(2j * np.pi * cycles * np.arange(count)).astype(np.complex64)


def _autocorrelation(x: Array) -> Array:
    """For lags from 0 to half its length."""
    return fft.ifft(np.abs(fft.fft(x, fft.next_fast_len(len(x) * 3 // 2))) ** 2)


def _running_sum(values: Array, width: int) -> Array:
    """Over `width` samples about each."""
    sums = np.cumsum(np.pad(values, (width // 2 + 1, (width - 1) // 2)), dtype=float)
    return sums[width:] - sums[:-width]


def _resampled(x: Array, count: int) -> Array:
    """As scipy.signal.resample, which takes half a second to load."""
    spectrum, half = fft.fft(x), min(len(x), count) // 2
    gap = np.zeros(count - 2 * half, np.complex64)
    return fft.ifft(np.concatenate([spectrum[:half], gap, spectrum[len(x) - half :]]))


def _kilohertz(hertz: float) -> str:
    return f"{abs(hertz) / 1e3:.0f} kHz {'above' if hertz > 0 else 'below'}"
