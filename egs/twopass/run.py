"""The particle filter's speech models, phone classes and noise dynamics, on FSDD digit strings."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import hushmm
from egs.common.experiment import Experiment, Noise, note, parser, run
from egs.common.methods import SWEEP_S
from egs.common.tables import LEGEND, Errors, print_table

MEASURES = ("euclidean", "mahalanobis", "kl", "kl-mixture", "earth-mover", "sample", "interchange")
CLASS_COUNTS = (2, 8)
HEGERS_ADAPTATION, WOELFELS_ADAPTATION = "cmllr,mllr", "vtln,cmllr,mllr"

# It removes nothing, so the filters' own mean-normalised HMMs hear the noisy speech.
UNFILTERED = hushmm.Kalman(least_gain=1)
OURS = hushmm.ParticleFilter(speech_model="general")
PAPERS = replace(
    OURS, sampling="bootstrap", particles=100, step_variance=0.2, level_step=0, renewal=0
)
HEGERS = replace(PAPERS, dynamics="static")  # his matrix is learnt on noise alone
# Each filter with its general model, and the speech models to compare with that.
SPEECH_MODELS = {
    "Heger's filter": (HEGERS, ("phone", "mixed", "confusable", "class")),
    "Our filter": (OURS, ("phone", "class")),
}
PARTITIONS: dict[str, dict[str, Any]] = {
    "voicing": {"speech_model": "class", "classes": "voicing"},
    "vowels": {"speech_model": "class", "classes": "vowels"},
    "speech and silence": {"speech_model": "class", "n_classes": 1},
    # The general model again, so all that the first pass gives is its pauses for the noise prior.
    "pauses alone": {"speech_model": "mixed", "phone_weight": 0},
}
WALKS = {
    "Wölfel's filter, random walk": replace(PAPERS, dynamics="random"),
    "Wölfel's filter, static walk": HEGERS,
    "Wölfel's filter, dynamic walk": PAPERS,
    "Wölfel's filter, dynamic walk, estimated variance": replace(PAPERS, step_variance=None),
    "Our filter": OURS,
}
VARIANTS = {
    "Our filter": OURS,
    "Random walk": replace(OURS, dynamics="random"),
    "Static walk": replace(OURS, dynamics="static"),
    "Matrix held at its prior": replace(OURS, ridge=1e4),
    "Matrix nearly free": replace(OURS, ridge=0.05),
    "No smoothing": replace(OURS, smoothing=1),
    "No level step": replace(OURS, level_step=0),
    "No renewal": replace(OURS, renewal=0),
    "Taylor inference": replace(OURS, inference="taylor"),
    "Bootstrap, 100 particles": replace(OURS, sampling="bootstrap", particles=100),
    "Wölfel's filter": PAPERS,
    "Wölfel's filter, Taylor inference": replace(PAPERS, inference="taylor"),
    "Wölfel's filter, matrix nearly free": replace(PAPERS, ridge=0.05),
    "Wölfel's filter, no smoothing": replace(PAPERS, smoothing=1),
}

Rows = Iterator[list[object]]


class Comparison:
    """Each system is decoded once in each noise."""

    def __init__(self, experiment: Experiment, sets: Mapping[str, Path]) -> None:
        self.experiment, self.sets = experiment, sets
        self._cached = cache(self._decoded)

    def _decoded(self, method: Any, adapt: str | None, use_reference: bool) -> list[Errors]:
        options = {"enhance": method, "adapt": adapt, "use_reference": use_reference}
        return [self.experiment.errors(d, noise="none", **options) for d in self.sets.values()]

    def mean(self, method: Any, adapt: str | None = None, use_reference: bool = False) -> Errors:
        return Errors.pooled(self._cached(method, adapt, use_reference))

    def speech_models(self) -> Rows:
        """Heger's columns. The general model is against no filter, and the others against it."""

        def row(name: str, method: Any, baseline: Any) -> list[object]:
            cells: list[object] = [name]
            for adapt in (None, HEGERS_ADAPTATION):
                errors = self.mean(method, adapt)
                change = errors.minus(self.mean(baseline, adapt)) if method != baseline else ""
                cells += [f"{errors.wer:.1f}", change]
            return cells

        yield row("No filter", UNFILTERED, UNFILTERED)
        for form, (general, names) in SPEECH_MODELS.items():
            yield row(f"{form}, general", general, UNFILTERED)
            for name in names:
                yield row(f"{form}, {name}", replace(general, speech_model=name), general)
            bound = self.mean(replace(general, speech_model="phone"), use_reference=True)
            change = bound.minus(self.mean(general))
            yield [f"{form}, phones of the references", f"{bound.wer:.1f}", change, "", ""]

    def walks(self) -> Rows:
        """Wölfel's two passes."""
        for name, method in {"No filter": UNFILTERED, **WALKS}.items():
            cells: list[object] = [name]
            for adapt in (None, WOELFELS_ADAPTATION):
                errors = self.mean(method, adapt)
                cells += [f"{errors.wer:.1f}", errors.minus(self.mean(UNFILTERED, adapt))]
            yield cells

    def by_noise(self) -> Rows:
        partitions = {f"Two passes, {name}": replace(OURS, **o) for name, o in PARTITIONS.items()}
        baselines = {"No compensation (other HMMs)": None, "No filter": UNFILTERED}
        for name, method in {**baselines, **VARIANTS, **partitions}.items():
            rates = [f"{errors.wer:.1f}" for errors in self._cached(method, None, False)]
            yield [name, *rates, self.mean(method), self.mean(method).minus(self.mean(OURS))]

    def measures(self) -> Rows:
        """Through class files, so that each tree is built once and equal cuts are decoded once."""
        files: dict[tuple[Any, ...], Path] = {}
        for measure in MEASURES:
            tree, row = hushmm.phone_tree(self.experiment.model(), measure), []
            for classes in (tuple(tree.cut(count)) for count in CLASS_COUNTS):
                path = files.setdefault(classes, self.experiment.folder / f"{len(files)}.classes")
                path.write_text("".join(f"{own[0]} {' '.join(own)}\n" for own in classes), "utf-8")
                method = hushmm.ParticleFilter(speech_model="class", classes=str(path))
                row.append(self.mean(method).minus(self.mean(OURS)))
            yield [measure, *row]


def main() -> None:
    command = parser(__doc__)
    command.add_argument("corpus", type=Path, help="the Free Spoken Digit Dataset's folder")
    command.add_argument("--use", nargs="+", metavar="NAME", help="only these of --noises")
    options = command.parse_args()
    experiment = Experiment("digits", options.corpus, options)
    recorded = options.use or experiment.noise_files()
    noises = [Noise("white", 7, 10, SWEEP_S), *(Noise(name, 0) for name in recorded)]
    comparison = Comparison(experiment, {str(noise): experiment.noisy(noise) for noise in noises})
    note("Decoding with each speech model")
    header = ["Unadapted", "Change", "Adapted", "Change"]
    print_table(f"Speech models: {experiment}", ["System", *header], comparison.speech_models())
    note("Decoding with each walk")
    header = ["System", "Unadapted", "Against no filter", "Adapted", "Against no filter"]
    print_table("Walks, with the general model", header, comparison.walks())
    note("Decoding with each departure")
    header = ["System", *comparison.sets, "Mean", "Against our filter"]
    print_table("Departures, unadapted", header, comparison.by_noise())
    note("Decoding with each measure")
    header = ["Measure", *(f"{count} classes" for count in CLASS_COUNTS)]
    print_table(
        "Our filter with clustered classes, against its general model",
        header,
        comparison.measures(),
    )
    print(f"\n{LEGEND}")


if __name__ == "__main__":
    run(main)
