"""Tables 1 and 2 of the jump-Markov particle filter's paper, on FSDD digit strings.

As in the paper, the noise is first estimated from a sample, and log-add makes the 10-best lists.
"""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import hushmm
from egs.common.experiment import Experiment, Noise, note, parser, run
from egs.common.methods import DRIFT_S, SWEEP_S
from egs.common.tables import Errors, print_comparison, print_table

N_BEST = 10
PARTICLES = (20, 50, 150)
LISTS = "Log-add (`static`)"
PAPERS = hushmm.JumpMarkov(
    update="bands", variances="sample", proposal="prior", recovery=0, likelihood_scale=1
)
# From the paper's filter to the default, one departure after another.
FORMS = {
    "Paper's filter": PAPERS,
    "+ fixed variances": replace(PAPERS, variances="fixed"),
    "+ our sampling": hushmm.JumpMarkov(update="bands"),
    "+ the level (default)": hushmm.JumpMarkov(),
}

# The paper's word error rates on TI-Digits, by SNR: its baseline, then each of PARTICLES.
PAPER = {
    "white": {
        8.8: (81.3, 61.7, 59.3, 61.7),
        16.0: (62.0, 42.7, 41.3, 32.0),
        20.4: (37.3, 10.3, 13.0, 8.7),
        40.4: (22.3, 10.0, 11.0, 3.7),
    },
    "babble": {
        0.7: (90.7, 80.7, 79.7, 74.7),
        9.4: (97.7, 57.0, 48.7, 54.0),
        12.9: (44.0, 13.7, 9.0, 11.7),
        32.6: (20.7, 7.0, 6.7, 6.7),
    },
}


def measure(experiment: Experiment, noise: Noise) -> dict[str, Errors]:
    note(f"Decoding: {noise}")
    data = experiment.noisy(noise)
    start = {"noise_sample": data / "noise.wav", "carry": "utterance"}
    lists = experiment.decode(data, noise="static", nbest=N_BEST, **start)
    candidates = {result.key: texts(result) for result in lists}
    errors = {
        "No compensation": experiment.errors(data, noise="none"),
        LISTS: experiment.score(lists),
        f"Oracle of its {N_BEST}-best": oracle(experiment, lists),
    }
    for n in experiment.options.particles:
        method = replace(PAPERS, particles=n)
        rescorer = hushmm.Recognizer(
            experiment.model(), noise=method, noise_sample=start["noise_sample"]
        )
        rescored = rescorer.rescore_all(
            data, candidates, jobs=experiment.options.jobs, carry="utterance"
        )
        errors[f"Rescored by the paper's filter, {n} particles"] = experiment.score(rescored)
    errors["Our filter, in the search"] = experiment.errors(data, noise="jmpf", **start)
    return errors


def texts(result: hushmm.Result) -> list[str]:
    return [hypothesis.text for hypothesis in result.nbest or [result]]


def oracle(experiment: Experiment, lists: Sequence[hushmm.Result]) -> Errors:
    """The fewest errors that any ranking of the lists could give."""

    def best(result: hushmm.Result) -> str:
        said = {result.key: experiment.references[result.key]}
        return min(texts(result), key=lambda text: hushmm.score(said, {result.key: text}).errors)

    return Errors.count(experiment.references, {result.key: best(result) for result in lists})


def report(experiment: Experiment, source: str) -> None:
    paper = PAPER[source]
    columns = [measure(experiment, Noise(source, snr_db)) for snr_db in paper]
    pooled = {name: Errors.pooled(column[name] for column in columns) for name in columns[0]}
    rows: list[list[object]] = [
        [name, *(c[name] for c in columns), "" if name == LISTS else mean.minus(pooled[LISTS])]
        for name, mean in pooled.items()
    ]
    for place, name in enumerate(["baseline", *(f"rescored, {n} particles" for n in PARTICLES)]):
        rows.append([f"Published: {name}", *(figures[place] for figures in paper.values()), ""])
    header = ["System", *(f"{snr_db} dB" for snr_db in paper), "Mean against log-add"]
    print_table(f"{source.capitalize()} noise: {experiment}", header, rows)


def changing_noise(experiment: Experiment, sources: Sequence[str]) -> None:
    """Not in the paper. Each filter runs in the search, and carries its estimate on."""
    errors = {}
    for noise in (Noise(s, 12, 10, period) for period in (DRIFT_S, SWEEP_S) for s in sources):
        note(f"Decoding: {noise}")
        data = experiment.noisy(noise)
        errors[str(noise)] = {
            name: experiment.errors(data, noise=m, noise_sample=data / "noise.wav", carry="all")
            for name, m in {"static": "static", **FORMS}.items()
        }
    print_comparison(f"Changing noise: {experiment}", errors, "static")


def main() -> None:
    command = parser(__doc__)
    command.add_argument("corpus", type=Path, help="the Free Spoken Digit Dataset's folder")
    command.add_argument("--particles", nargs="+", type=int, default=PARTICLES, metavar="N")
    command.set_defaults(utterances=100)  # as in the paper
    options = command.parse_args()
    experiment = Experiment("digits", options.corpus, options)
    sources = list(filter(experiment.has_noise, PAPER))
    for source in sources:
        report(experiment, source)
    changing_noise(experiment, sources)


if __name__ == "__main__":
    run(main)
