"""What a microphone has done to a stretch of cepstra, and the frames with that mended.

docs/methods/microphones.md has the reasons. Levels are in nepers, above the model's mean spectrum.
"""

from typing import NamedTuple

import numpy as np

from hushmm.arrays import Doubles, Floats
from hushmm.features import faults
from hushmm.features.deltas import add_deltas
from hushmm.features.echo import Echo, room_echo
from hushmm.features.front_end import FrontEnd
from hushmm.features.levels import LevelMeter

LEAST_CONTRAST = 2.0  # between loud and quiet frames; with less there is no speech to judge by
N_LOUD = 8  # frames; a click is shorter

# Missing bands. A pair of thresholds is to find a fault, and to go on believing in it.
DEEP_HZ, BASS_HZ, LOW_HZ = 180, 260, (270, 620)
MIDDLE_HZ, TREBLE_HZ = (1200, 2700), 3000
BASS_LOSS, TREBLE_LOSS = (3.7, 2.8), (6.0, 5.0)
EDGE_LOSS = 2.5  # of a band at the edge of the missing treble
MISSING_VARIANCE = 100.0

# Holes and gates.
HOLE_CONTRAST = 6.0
HOLE_DEPTHS = (3.5, 9.0)  # under the loud frames: where a suppressor's holes show
HOLE_SPREAD = (1.2, 0.9)  # of those frames' shapes, where all speech has 1
HOLE_FLICKER = 0.45  # of their changes from frame to frame; a note has as odd a shape, but holds it
MASK_DEPTH = 3.0  # of the floor, under the loud frames
LEAST_DEAD_FRAMES = 5
FLOOR_STEP, FLOOR_SLACK = 0.5, 1.0

OVERDRIVEN_POWER = 0.5  # of the loud frames, where full scale is 1
FLAT_CONTRAST = 3.0
CALMING = np.array([1, 0.85, 0.7], np.float32)  # echoes and declipping make the deltas flutter


class Remedy(NamedTuple):
    """Its values are rounded, so that a little more of the same sound gives the same remedy."""

    n_low: int = 0  # bands missing at the bottom
    n_high: int = 0
    floor: float | None = None  # of a steady noise that is added, to hide what is under it
    has_holes: bool = False  # otherwise a floor is for digital silence
    echo: Echo | None = None
    is_overdriven: bool = False
    is_flat: bool = False  # overdriven so far that speech is hardly louder than the noise

    @property
    def flutters(self) -> bool:
        return bool(self.echo or self.is_overdriven)

    @property
    def changes(self) -> tuple[int, int, tuple[float, ...], bool]:
        """The part that changes the frames. All of it is false if they stay as they are."""
        return self.n_low, self.n_high, () if self.floor is None else (self.floor,), self.flutters


class Mender:
    """It keeps no state, so threads may share it."""

    def __init__(self, front_end: FrontEnd, dead_level: float) -> None:
        """dead_level: the mean ln band power under which a frame is digital silence."""
        assert front_end.usual_cepstra
        self._mean, self._covariance = front_end.usual_cepstra
        eye = np.eye(len(self._mean), dtype=np.float32)
        self._to_bands = front_end.to_log_bands(eye).astype(float)
        self._to_cepstra = np.linalg.pinv(self._to_bands)
        self._usual = self._mean @ self._to_bands
        self.n_ceps, self.n_bands, self.dead_level = len(eye), front_end.n_bands, dead_level
        self._meter = LevelMeter(front_end)
        self._dead = dead_level - self._usual.mean()
        self._precision = np.linalg.pinv(self._covariance[1:, 1:])
        self._hz = hz = front_end.band_centres
        self._deep, self._n_bass = hz < DEEP_HZ, int((hz < BASS_HZ).sum())
        self._low, self._middle = ((low < hz) & (hz < high) for low, high in (LOW_HZ, MIDDLE_HZ))
        self._n_treble = int((hz > TREBLE_HZ).sum())

    def remedy(self, cepstra: Floats, before: Remedy, known: Remedy | None = None) -> Remedy:
        """`before` was that of the last stretch, and stands where this one cannot tell.

        The missing bands and the echo are those of `known`, if it is given.
        """
        levels = self._levels(cepstra)
        ranked = np.sort(levels)
        loud, quiet = ranked[-min(N_LOUD, len(ranked))], ranked[len(ranked) // 10]
        if loud - quiet < LEAST_CONTRAST:
            return before if before.floor is None or quiet < before.floor else _unfloored(before)
        bands = cepstra @ self._to_bands - self._usual
        found = Remedy(*(known[:2] if known else self._missing(bands, before)))
        if self._meter.power(cepstra[levels >= loud]).min() > OVERDRIVEN_POWER:
            found = found._replace(is_overdriven=True, is_flat=bool(loud - quiet < FLAT_CONTRAST))
        if self._has_holes(cepstra, levels, loud, quiet, before):
            floor = loud - MASK_DEPTH
            if before.floor is not None and loud - quiet < HOLE_CONTRAST:
                floor = before.floor  # it may be the suppressor's own twitter
            found = found._replace(floor=_rounded(floor, before.floor), has_holes=True)
        elif (noise := self._gated_noise(levels, any(found.changes))) is not None:
            found = found._replace(floor=_rounded(min(noise, loud - 2), before.floor))
        elif not found.is_overdriven:  # declipped sound flutters and falls as a room's does
            echo = known.echo if known else room_echo(bands + self._usual, before.echo)
            found = found._replace(echo=echo)
        return found

    def mended(self, cepstra: Floats, remedy: Remedy) -> Floats:
        """With deltas."""
        values = cepstra.astype(float)
        if remedy.n_low or remedy.n_high:
            # The posterior mean, with an unknown offset in each missing band.
            n_bands = self.n_bands
            lost = self._to_cepstra[np.r_[: remedy.n_low, n_bands - remedy.n_high : n_bands]]
            spread = self._covariance + MISSING_VARIANCE * lost.T @ lost
            level = np.outer(*[self._to_cepstra.sum(axis=0)] * 2) * MISSING_VARIANCE  # any gain
            gains = np.linalg.solve(spread + level, self._covariance + level)
            values = (values - self._mean) @ gains + self._mean
        if remedy.floor is not None:
            floors = np.full(len(values), remedy.floor)
            if not remedy.has_holes:  # only as much as a frame lacks
                lack = -np.expm1(np.minimum(self._levels(values) - remedy.floor, 0))
                floors += np.log(lack + 1e-9)
            bands = np.logaddexp(values @ self._to_bands, self._usual + floors[:, None])
            values = bands @ self._to_cepstra
        frames = add_deltas(values.astype(np.float32))
        return frames * CALMING.repeat(self.n_ceps) if remedy.flutters else frames

    def faults(self, remedy: Remedy) -> tuple[faults.Fault, ...]:
        found: list[faults.Fault] = [faults.GATED] * remedy.has_holes
        if remedy.n_low or remedy.n_high:
            low, high = self._hz[remedy.n_low], self._hz[-1 - remedy.n_high]
            found.append(faults.narrow(low * bool(remedy.n_low), high * bool(remedy.n_high)))
        return tuple(found)

    def _levels(self, cepstra: Floats | Doubles) -> Doubles:
        return (cepstra[:, 0] - self._mean[0]) * self._to_bands[0, 0]

    def _missing(self, bands: Doubles, before: Remedy) -> tuple[int, int]:
        """A band is missing if even its loudest frames are far too quiet."""
        peaks = np.sort(bands, axis=0)[-min(N_LOUD, len(bands))]
        n_low = n_high = 0
        if self._deep.any() and self._low.any():
            loss = peaks[self._low].mean() - peaks[self._deep].mean()
            n_low = self._n_bass if loss > BASS_LOSS[bool(before.n_low)] else 0
        if self._n_treble > 1 and self._middle.any():
            losses = peaks[self._middle].mean() - peaks[: -self._n_treble - 1 : -1]
            if losses[:2].min() > TREBLE_LOSS[bool(before.n_high)]:
                n_high = int(np.append(losses > EDGE_LOSS, False).argmin())
                n_high = before.n_high if abs(n_high - before.n_high) == 1 else n_high
        return n_low, n_high

    def _has_holes(
        self, cepstra: Floats, levels: Doubles, loud: float, quiet: float, before: Remedy
    ) -> bool:
        """Whether faint frames vary more in shape than all of speech does."""
        if loud - quiet >= HOLE_CONTRAST:
            is_faint = (loud - HOLE_DEPTHS[1] < levels) & (levels < loud - HOLE_DEPTHS[0])
            changes, cepstra = np.diff(cepstra[:, 1:], axis=0)[is_faint[1:]], cepstra[is_faint]
            if not before.has_holes and changes.size and self._spread(changes) < HOLE_FLICKER:
                return False
        elif not before.has_holes:
            return False
        if len(cepstra) < 2 * N_LOUD or self.n_ceps == 1:
            return before.has_holes
        shapes = cepstra[:, 1:] - cepstra[:, 1:].mean(axis=0, dtype=float)
        return self._spread(shapes) > HOLE_SPREAD[before.has_holes]

    def _spread(self, shapes: Floats | Doubles) -> float:
        return float((shapes @ self._precision * shapes).mean())

    def _gated_noise(self, levels: Doubles, counts_start: bool) -> float | None:
        """A little under the quietest sound, if digital silence interrupts it."""
        is_dead = levels < self._dead
        if is_dead[0 if counts_start else is_dead.argmin() :].sum() < LEAST_DEAD_FRAMES:
            return None
        live = np.sort(levels[np.convolve(is_dead, np.ones(7), "same") == 0])
        return float(live[len(live) // 10]) - FLOOR_STEP if len(live) else None


def _unfloored(remedy: Remedy) -> Remedy:
    return remedy._replace(floor=None, has_holes=False)


def _rounded(floor: float, before: float | None) -> float:
    if before is not None and abs(floor - before) <= FLOOR_SLACK:
        return before
    return FLOOR_STEP * round(floor / FLOOR_STEP)
