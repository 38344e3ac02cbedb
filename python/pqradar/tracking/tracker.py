# SPDX-License-Identifier: GPL-3.0-or-later
"""Keeps tracks: predicts, assigns, updates, and lets them begin and end.

Assignment is by global nearest neighbour, and confirmation by the track score of Blackman and
Popoli (Design and Analysis of Modern Tracking Systems, 1999).
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy.optimize import linear_sum_assignment

from .. import checks
from ..checks import Array
from ..detection.records import TRACK
from ..detection.response import doppler_resolution, range_resolution
from ..waveforms.grid import MapGrid
from . import clusters, kalman, table
from .clusters import Measurements
from .table import TENTATIVE, Tracks

COAST = 5  # CPIs; at a chance of 0.8, a target is missed so often in a row once in 3,000 times
_DETECTION_CHANCE = 0.8
# A target that gains two cells of velocity within a CPI is smeared away, so that is 3σ.
_ACCELERATION = 0.7
_EXTENT = 1.6, 2.6  # cells: the nearest that the detector resolves, with room for its error
_WALKING_SPEED = 3  # m/s, at most
_GATE = 18  # squared distance; one true detection in 8,000 lies outside
_MOST_DETECTIONS = 500  # a CPI, the strongest; the work grows with their square

_CONFIRMING_SCORE = 14  # odds of a million to one
_LEAST_HITS = 3
_HITS_BESIDE_ANOTHER = 12  # since it may be a part that has come loose for a few CPIs
_LOOSE_PART = np.array([1.25, 2])  # extents, in range and in velocity
_TENTATIVE_MISSES = 2
_LEAST_FALSE_ALARMS = 0.1  # a map, whatever has been counted
_FALSE_ALARM_SMOOTHING = 0.1  # the weight of the newest CPI's count

# A target that stops or turns round is lost in the clutter for a while, and its number is kept.
_REMEMBERED_COASTS = 8
_LONGEST_PAUSE = 30  # s, of a walker
_RETURN_SCORE = 5  # odds of 150 to one against a false alarm in the place where it was lost
_SPEED_CHANGE = 3  # cells, or half of its speed


def _extent_in_cells(extent: Sequence[float], cell: Array) -> Array:
    sizes = checks.array("extent", extent, [1], real=True)
    if len(sizes) != 2 or sizes.min() < 0:
        raise ValueError(f"'extent' must be (metres, m/s), not {checks.show(extent)}")
    return sizes / cell


class Tracker:
    """Takes each CPI's detections in turn. The arguments are those of `track`.

    It uses the first that comes of each `every` CPIs, and takes that many for one.
    """

    def __init__(
        self,
        grid: MapGrid,
        acceleration: float | None = None,
        min_speed: float = 0,
        extent: Sequence[float] | None = None,
        coast: int = COAST,
        every: int = 1,
    ) -> None:
        checks.instance("grid", grid, MapGrid)
        train = grid.train
        if train.carrier is None:
            raise ValueError("tracks need velocities; give the PulseTrain a 'carrier' in Hz")
        self.every = checks.whole("every", every, 1, 10**6)
        interval = self.every * train.cpi_duration

        theta_cell = doppler_resolution(train)
        range_cell = range_resolution(train) * grid.range_step
        velocity_cell = train.velocity(theta_cell)
        self._cell = np.array([range_cell, velocity_cell])
        columns = grid.range_bins * grid.range_step / range_cell
        self._cells_a_map = columns * grid.doppler_span / theta_cell

        swerve = _ACCELERATION
        if acceleration is not None:
            swerve = checks.positive("acceleration", acceleration, 1e12) * interval / velocity_cell
        self._motion = kalman.Motion(-velocity_cell * interval / range_cell, swerve)
        if extent is None:
            self._shape = clusters.Shape(np.array(_EXTENT), _WALKING_SPEED / velocity_cell)
        else:
            self._shape = clusters.Shape(_extent_in_cells(extent, self._cell), walking_speed=-1)
        self._min_speed = checks.number("min_speed", min_speed, 0) / velocity_cell
        self._coast = checks.whole("coast", coast, 0, 10**6)
        self._remembered = _REMEMBERED_COASTS * max(self._coast, COAST)
        self._longest_pause = max(_LONGEST_PAUSE / interval, self._remembered)
        self._last_number = 0
        self._forget()

    def _forget(self) -> None:
        self._tracks: Tracks = np.zeros(0, table.ROW)
        self._cpi = -1
        self._false_alarms: float | None = None  # a map

    def __call__(self, detections: Array) -> Array:
        """From one CPI's records, of which there must be some, those of the confirmed tracks."""
        cpi = int(detections["cpi"][0])
        if cpi > self._cpi and cpi // self.every == self._cpi // self.every:
            return np.empty(0, TRACK)
        if cpi <= self._cpi:  # the stream has started again
            self._forget()
        self._predict(min(cpi // self.every - self._cpi // self.every, 10**9))
        self._cpi = cpi

        measured = self._measure(detections)
        hit, taken = self._assign(measured)
        self._tracks[hit] = table.updated(self._tracks[hit], measured.subset(taken))
        self._weigh_misses()
        left_over = self._is_fast(measured)
        left_over[taken] = False
        self._tracks = table.with_new(self._tracks, measured.subset(left_over))
        self._confirm()
        return self._records(detections["time"][0])

    def _predict(self, cpis: int) -> None:
        """A CPI with no detections counts as a miss, as does one that was lost."""
        tracks = self._tracks
        tracks["misses"] += cpis
        tracks["score"] += cpis * math.log(1 - _DETECTION_CHANCE)
        kept_for = np.where(self._walks(tracks), self._longest_pause, self._remembered)
        kept_for[tracks["number"] == TENTATIVE] = _TENTATIVE_MISSES
        self._tracks = tracks[tracks["misses"] <= kept_for + 1]
        table.predict(self._tracks, self._motion, cpis)

    def _walks(self, tracks: Tracks) -> Array:
        """Which may be people. With a short CPI, a person cannot be told from what stands."""
        return np.maximum(np.abs(tracks["seen"][:, 1]), 1) <= self._shape.walking_speed

    def _open(self) -> Array:
        """Which tracks may take a detection in this CPI."""
        return (self._tracks["misses"] <= self._coast + 1) | (self._tracks["number"] == TENTATIVE)

    def _measure(self, detections: Array) -> Measurements:
        """One measurement for each target."""
        points = np.stack([detections["range"], detections["velocity"]], axis=1) / self._cell
        snr = 10 ** (np.fmin(np.fmax(detections["snr_db"], 0), 200) / 10)
        has_angles = "angle" in (detections.dtype.names or ())
        angle = detections["angle"] if has_angles else np.full(len(snr), np.nan)
        # A track follows its target below `min_speed`, and limbs must not pass for a slow torso.
        least_speed = self._min_speed / 2
        wanted = np.flatnonzero(
            np.isfinite(points).all(axis=1) & (abs(points[:, 1]) >= least_speed)
        )
        wanted = wanted[np.argsort(-snr[wanted], kind="stable")][:_MOST_DETECTIONS]

        parts = clusters.singly(points[wanted], snr[wanted], angle[wanted])
        labels = self._keep_apart(parts, clusters.label(parts, self._shape))
        return clusters.joined(parts, labels)

    def _is_fast(self, measured: Measurements) -> Array:
        """Which may begin a track, or help to confirm one."""
        return np.abs(measured.states.mean[:, 1]) >= self._min_speed

    def _keep_apart(self, parts: Measurements, labels: Array) -> Array:
        """Splits a cluster among the confirmed tracks in it: each part goes to the likeliest."""
        confirmed = self._tracks[self._open() & (self._tracks["number"] != TENTATIVE)]
        if len(confirmed) < 2 or (labels == np.arange(len(labels))).all():
            return labels
        distances, likelihood = table.fit(confirmed, parts)
        owner = np.where(distances.min(axis=0) < _GATE, likelihood.argmax(axis=0), -1)
        together = labels[:, None] == labels
        an_owner_in_cluster = np.where(together, owner, -1).max(axis=1)
        owner = np.where(owner < 0, an_owner_in_cluster, owner)
        return (together & (owner[:, None] == owner)).argmax(axis=1)

    def _false_alarm_density(self) -> float:
        """For each resolution cell."""
        return max(self._false_alarms or 0, _LEAST_FALSE_ALARMS) / self._cells_a_map

    def _assign(self, measured: Measurements) -> tuple[Array, Array]:
        """The likeliest pairs of track and measurement, all taken together. Adds to the scores."""
        is_fast, tracks = self._is_fast(measured), self._tracks
        if self._false_alarms is None:
            self._false_alarms = np.count_nonzero(is_fast)
        distances, likelihood = table.fit(tracks, measured)
        odds_of_a_hit = _DETECTION_CHANCE / (1 - _DETECTION_CHANCE)
        gain = likelihood + math.log(odds_of_a_hit / self._false_alarm_density())
        allowed = (distances < _GATE) & (gain > 0) & self._open()[:, None]
        allowed &= clusters.aligned(tracks["angle"], measured.angle)
        confirmed = tracks["number"] != TENTATIVE
        allowed &= confirmed[:, None] | is_fast
        # The odds of a track itself count too, so a confirmed one has the first choice.
        worth = allowed * (gain + _CONFIRMING_SCORE * confirmed[:, None])
        hit, taken = linear_sum_assignment(worth, maximize=True)
        possible = allowed[hit, taken]
        hit, taken = hit[possible], taken[possible]

        tracks["score"][hit] += gain[hit, taken]
        unexplained = np.count_nonzero(is_fast) - np.count_nonzero(is_fast[taken] & confirmed[hit])
        self._false_alarms += _FALSE_ALARM_SMOOTHING * (unexplained - self._false_alarms)
        return hit, taken

    def _weigh_misses(self) -> None:
        tracks = self._tracks
        coasting = (tracks["number"] != TENTATIVE) & (tracks["misses"] > 0) & self._open()
        if coasting.any():
            least_speed = max(self._min_speed, 1)  # within a cell of zero, clutter hides it
            tracks[coasting] = table.missed(tracks[coasting], least_speed, 1 - _DETECTION_CHANCE)

    def _confirm(self) -> None:
        """Gives a tentative track a lost one's number, or a new one, once its score allows."""
        tracks = self._tracks
        candidates = (tracks["number"] == TENTATIVE) & (tracks["misses"] == 0)
        ripe = (tracks["score"] > _CONFIRMING_SCORE) & (tracks["hits"] >= _LEAST_HITS)
        is_lost = tracks["misses"] >= _LEAST_HITS - 1
        if not tracks["number"][is_lost].any():
            candidates &= ripe
        for index in np.flatnonzero(candidates):
            new = tracks[index]
            others = tracks["number"] != TENTATIVE
            others &= clusters.aligned(new["angle"][None], tracks["angle"])[0]
            if new["hits"] < _HITS_BESIDE_ANOTHER and self._is_beside(new, others & ~is_lost):
                continue
            predecessor, score = self._predecessor(new, others & is_lost)
            if predecessor is not None and (ripe[index] or new["score"] + score > _RETURN_SCORE):
                new["number"] = predecessor["number"]
                predecessor["number"], predecessor["misses"] = TENTATIVE, 2**31  # which ends it
            elif ripe[index]:
                self._last_number += 1
                new["number"] = self._last_number

    def _is_beside(self, new: Tracks, others: Array) -> bool:
        wider = clusters.Shape(_LOOSE_PART * self._shape.extent, self._shape.walking_speed)
        return bool(wider.neighbours(self._tracks["mean"][others], new["mean"][None]).any())

    def _predecessor(self, new: Tracks, lost: Array) -> tuple[Tracks | None, float]:
        """The nearest `lost` track that could have become the new one by stopping or turning.

        With it comes the log of the odds against a false alarm in all that it could have reached.
        """
        tracks = self._tracks
        place, speed = tracks["seen"][:, 0], np.abs(tracks["seen"][:, 1])
        unseen_cpis = np.minimum(tracks["misses"], self._remembered)
        most_gap = 1 + 2 * speed * abs(self._motion.travel) * unseen_cpis
        most_change = np.maximum(_SPEED_CHANGE, speed / 2)
        most_change[self._walks(tracks)] = max(self._shape.walking_speed, _SPEED_CHANGE)
        gap, change = np.abs(new["mean"][0] - place), np.abs(abs(new["mean"][1]) - speed)
        fits = lost & (gap < most_gap) & (change < most_change)
        if not fits.any():
            return None, 0
        nearest = np.where(fits, gap / most_gap + change / most_change, np.inf).argmin()
        cells = 2 * most_gap[nearest] * 4 * most_change[nearest]  # either way, at either sign
        return tracks[nearest], -math.log(cells * self._false_alarm_density())

    def _records(self, time: float) -> Array:
        shown = (self._tracks["number"] != TENTATIVE) & (self._tracks["misses"] <= self._coast)
        tracks = self._tracks[shown]
        tracks = tracks[tracks["number"].argsort()]
        records = np.empty(len(tracks), TRACK)
        records["track"], records["misses"] = tracks["number"], tracks["misses"]
        records["cpi"], records["time"], records["angle"] = self._cpi, time, tracks["angle"]
        records["range"], records["velocity"] = (tracks["mean"] * self._cell).T
        records["snr_db"] = 10 * np.log10(tracks["snr"])
        return records


def track(
    detections: Array,
    grid: MapGrid,
    *,
    acceleration: float | None = None,
    min_speed: float = 0,
    extent: Sequence[float] | None = None,
    coast: int = COAST,
) -> np.recarray:
    """For each CPI with detections, a record for each confirmed track.

    Records have `track` (its number), `cpi`, `misses` (CPIs since its last detection), `time`,
    `range`, `velocity`, `angle` (NaN if the detections have none) and `snr_db`.

    `acceleration` is the rms in m/s² of a target that swerves, and `extent` the (m, m/s) within
    which detections are one target. By default both follow from the grid's resolution, and a
    walker's limbs belong to the torso. Targets slower than `min_speed` m/s begin no track, and
    under half of that they are ignored. A track goes on for `coast` CPIs without a detection.
    """
    tracker = Tracker(grid, acceleration, min_speed, extent, coast)
    detections = np.asarray(detections)
    needed = {"cpi", "time", "range", "velocity", "snr_db"}
    if not needed <= set(detections.dtype.names or ()):
        raise ValueError(f"'detections' must be records as from `detect`, with {sorted(needed)}")
    detections = detections.ravel()
    steps = np.diff(detections["cpi"])
    if (steps < 0).any():
        raise ValueError("'detections' must be in the order of their 'cpi'")
    by_cpi = np.split(detections, np.flatnonzero(steps) + 1)
    found = [tracker(each) for each in by_cpi if len(each)]
    return np.concatenate([np.empty(0, TRACK), *found]).view(np.recarray)
