"""Estimating a speaker's transforms from a pass, and applying them to the next."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache, cached_property

import numpy as np

from hushmm.acoustic.mixtures import Mixtures
from hushmm.adapt import cmllr, vtln
from hushmm.adapt.classes import RegressionTree
from hushmm.adapt.evidence import Aligned, Evidence, Noise
from hushmm.adapt.mllr import Regression
from hushmm.adapt.options import Adaptation
from hushmm.adapt.shapes import Prior, free_columns, shape_for
from hushmm.arrays import Floats
from hushmm.results import Transforms
from hushmm.search.segment import Guide, Segment
from hushmm.search.transcriber import Transcriber

WARP_FRAMES = 3000  # more would not move the warp
ALIGNED_FRAMES = 500  # scored at once, so that their Gaussians stay in the cache

Featurise = Callable[[Sequence[Floats]], list[Floats]]  # a speaker's static cepstra to frames


class Adapter:
    """For one transcriber's acoustics. It keeps nothing of any speaker, so threads share it."""

    def __init__(self, transcriber: Transcriber) -> None:
        self._transcriber, self._mixtures = transcriber, transcriber.acoustics.mixtures
        self._tracks = transcriber.decoder.method.compensates
        self._n_dims = self._mixtures.n_dims  # of a frame's first columns, which may omit deltas
        n_orders = self._n_dims // transcriber.model.front_end.num_ceps
        self._n_blocks = n_orders if transcriber.acoustics.projection is None else 1
        self._silent = transcriber.model.topology.state_phones == 0

    @cached_property
    def regression(self) -> Regression:
        tree = RegressionTree.of(self._mixtures, self._silent)
        return Regression(self._mixtures, tree, self._n_blocks)

    @cached_property
    def fingerprint(self) -> str:
        return self._mixtures.fingerprint

    @cached_property
    def _prior(self) -> Prior:
        return Prior.of(self._mixtures.means, self._mixtures.variances)

    def transcriber(self, transforms: Transforms) -> Transcriber:
        mixtures = self._adapted(transforms)
        return (
            self._transcriber
            if mixtures is self._mixtures
            else self._transcriber.with_mixtures(mixtures)
        )

    def heard(self, frames: Floats, transforms: Transforms) -> Floats:
        """Noise adds to the frames as they are, so under a tracker CMLLR moves the model."""
        if self._tracks or transforms.cmllr is None:
            return frames
        modelled, rest = np.hsplit(frames, [self._n_dims])
        return np.hstack([cmllr.transformed(modelled, transforms.cmllr), rest])

    def warp(self, own: Sequence[Segment], featurise: Featurise) -> float | None:
        """The speaker's VTLN factor, or None if too little was said."""
        options = self._transcriber.model.front_end
        usable = [(s, s.guide) for s in own if s.guide and s.sound.power is not None]
        if not usable:
            return None
        stride = -(-sum(len(segment.sound) for segment, _ in usable) // WARP_FRAMES)
        segments, guides = zip(*usable[::stride], strict=True)
        states = np.concatenate([guide.states for guide in guides])
        trust = np.concatenate([guide.trust for guide in guides])
        spoken = ~self._silent[states]
        if trust[spoken].sum() < vtln.LEAST_FRAMES:
            return None
        tracks = [guide.track for guide in guides if guide.track is not None]
        noise = self._noise(np.concatenate(tracks)[spoken] if tracks else None)
        # What the enhancer took away is held fixed, so that it need not run for each warp.
        cleaning = [
            s.cleaned - s.sound.warped(options, s.transforms.warp).cepstra for s in segments
        ]

        def frames_at(warp: float) -> Floats:
            warped = [segment.sound.warped(options, warp).cepstra for segment in segments]
            frames = np.concatenate(featurise(list(map(np.add, warped, cleaning))))
            return frames[spoken, : self._n_dims]

        aligned = Aligned(self._mixtures, states[spoken], noise)
        return vtln.best_warp(aligned, trust[spoken], frames_at)

    def estimate(
        self, own: Sequence[Segment], whole: Transforms, options: Adaptation, is_last: bool
    ) -> Transforms:
        """Give each segment new CMLLR and MLLR transforms.

        Returns the speaker's, which only the last round fits to all the segments together.
        """
        evidence = self._evidence(own) if options.kinds != ("vtln",) else {}
        together = cache(lambda: self._fit(list(evidence.values()), whole, options))
        # A transform that has seen an utterance's wrong words would only confirm them.
        for first in range(min(options.folds, len(own))):
            fold = own[first :: options.folds]
            left_out = set(fold)
            others = [found for segment, found in evidence.items() if segment not in left_out]
            transforms = self._fit(others, whole, options) if others else together()
            for segment in fold:
                segment.transforms = transforms
        if not is_last:
            return whole
        n_frames = sum(len(segment.sound) for segment in own if segment.guide)
        return replace(together(), n_frames=n_frames, fitted_to=self.fingerprint)

    def _adapted(self, transforms: Transforms) -> Mixtures:
        mixtures = self.regression.adapted(transforms.mllr) if transforms.mllr else self._mixtures
        if self._tracks and transforms.cmllr is not None:
            return cmllr.untransformed(mixtures, transforms.cmllr)
        return mixtures

    def _noise(self, track: Floats | None) -> Noise | None:
        power = getattr(self._transcriber.decoder.method, "power", 1.0)  # where the tracker has a γ
        return None if track is None else Noise(track, self._transcriber.front_end, power)

    def _evidence(self, own: Sequence[Segment]) -> dict[Segment, Evidence]:
        adapted = {t: self._adapted(t) for t in {segment.transforms for segment in own}}
        return {
            segment: Evidence.joined(list(self._along(segment, guide, adapted[segment.transforms])))
            for segment in own
            if (guide := segment.guide)
        }

    def _along(self, segment: Segment, guide: Guide, mixtures: Mixtures) -> Iterator[Evidence]:
        for start in range(0, len(guide.states), ALIGNED_FRAMES):
            part = slice(start, start + ALIGNED_FRAMES)
            noise = self._noise(None if guide.track is None else guide.track[part])
            frames = segment.frames[part, : self._n_dims]
            yield Aligned(mixtures, guide.states[part], noise).evidence(
                frames, guide.trust[part], self.heard(frames, segment.transforms)
            )

    def _fit(self, parts: Sequence[Evidence], old: Transforms, options: Adaptation) -> Transforms:
        if not parts:
            return old
        evidence, new = Evidence.joined(parts), old
        shape = shape_for("cmllr", evidence.weights.sum(), options.transform_shape)
        if shape and "cmllr" in options.kinds:
            columns = free_columns(shape, self._n_dims, self._n_blocks)
            statistics = cmllr.Statistics.of(evidence, self._mixtures, columns)
            statistics = statistics.with_prior(self._prior, options.prior_frames)
            new = replace(new, cmllr=cmllr.estimate(statistics))
        if shape and "mllr" in options.kinds:
            evidence = evidence._replace(observed=cmllr.transformed(evidence.observed, new.cmllr))
            new = replace(new, mllr=self.regression.estimate(evidence, options))
        return new
