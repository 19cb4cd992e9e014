"""Tables 1 to 3 of the Kullback-proximal paper, on FSDD digit strings, in its setting and in ours.

As in the paper, 4 s of noise give the first estimate. The trackers carry theirs through the set.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from statistics import mean
from typing import NamedTuple

import numpy as np

import hushmm
from egs.common.experiment import Experiment, Noise, note, parser, run
from egs.common.methods import DRIFT_S
from egs.common.tables import LEGEND, Errors, print_table

CONFIG = Path(__file__).with_name("static.conf")
BETAS = (0.5, 0.9, 1.0)
PAPERS = hushmm.KullbackProximal(rho=0.995, update="bands", posterior_scale=1)
NONE, STATIC = "No compensation", "Log-add (`static`)"
SWING_DB = 10.0  # the paper's SNR ran from 0 to 20.4 dB
# The sample may fall on any part of the swing.
PHASES = {0.0: "Rising", 0.25: "Crest", 0.5: "Falling", 0.75: "Trough"}
SLOW_DRIFT_S = (120.0, 40.0)
# By which the swing raises the mean power: the mean of e^(a sin θ) is I₀(a).
SWING_GAIN_DB = 10 * math.log10(np.i0(SWING_DB * math.log(10) / 10))


class Table(NamedTuple):
    title: str
    source: str
    swings: bool
    # The paper's word accuracies on TI-Digits, by SNR: its baseline, log-add, then each of BETAS.
    accuracies: Mapping[float, Sequence[float]]

    def noises(self, snr_db: float, period_s: tuple[float, float] = DRIFT_S) -> list[Noise]:
        if not self.swings:
            return [Noise(self.source, snr_db)]
        swung = Noise(self.source, round(snr_db + SWING_GAIN_DB, 1), SWING_DB, period_s)
        return [replace(swung, phase=phase) for phase in PHASES]


TABLES = (
    # Its SNR swung about 10.2 dB, which makes this over the whole set.
    Table("Section 4.2, drifting white noise", "white", True, {
        5.7: (34.34, 58.73, 95.48, 95.48, 95.48),
    }),
    Table("Table 1, babble", "babble", False, {
        29.5: (96.69, 96.69, 97.59, 97.89, 97.89),
        21.5: (34.04, 95.18, 96.39, 96.69, 96.69),
        13.6: (25.30, 83.13, 90.96, 91.27, 91.27),
        7.6: (16.27, 73.19, 75.60, 75.30, 75.30),
    }),
    Table("Table 2, drifting babble", "babble", True, {
        12.4: (28.31, 64.14, 93.07, 92.77, 92.17),
        6.9: (17.17, 50.00, 82.83, 82.23, 81.93),
        4.4: (16.87, 48.49, 74.10, 71.99, 71.69),
        -1.6: (14.76, 37.65, 47.59, 50.00, 51.51),
    }),
    Table("Table 3, machine gun", "machinegun", False, {
        33.3: (91.87, 93.37, 96.69, 95.48, 97.59),
        28.8: (87.95, 90.60, 94.28, 95.18, 94.28),
        22.8: (78.61, 81.33, 87.05, 83.43, 82.83),
        20.9: (77.41, 79.82, 83.73, 85.24, 76.51),
    }),
)  # fmt: skip
DRIFTING_BABBLE = TABLES[2]

TRACKERS = {f"β = {beta:g}": replace(PAPERS, beta=beta) for beta in BETAS}
OURS = {"Our `kp`": hushmm.KullbackProximal()}
# Whether the model has deltas, and the methods.
SETTINGS: dict[str, tuple[bool, dict[str, object]]] = {
    "No deltas": (False, {NONE: "none", STATIC: "static", **TRACKERS, **OURS}),
    "Deltas": (True, {STATIC: "static", "β = 0.5": PAPERS, **OURS}),
}


def share_left(rates: Sequence[float], baseline: Sequence[float]) -> str:
    """1 less the paper's error rate reduction, which is a mean over the SNRs."""
    if not all(baseline):
        return ""
    return f"{mean(own / base for own, base in zip(rates, baseline, strict=True)):.2f}"


def published(table: Table) -> list[list[object]]:
    rates = 100 - np.array(list(table.accuracies.values())).T
    return [
        ["Published", name, *(f"{rate:.1f}" for rate in own), share_left(own, rates[1]), ""]
        for name, own in zip([NONE, STATIC, *TRACKERS], rates, strict=True)
    ]


@cache
def decoded(experiment: Experiment, noise: Noise, method: object, deltas: bool) -> Errors:
    model = experiment.model() if deltas else experiment.model(CONFIG, deltas=False)
    data = experiment.noisy(noise)
    sample = None if method == "none" else data / "noise.wav"
    return experiment.errors(data, model=model, noise=method, noise_sample=sample, carry="all")


def by_snr(
    experiment: Experiment, noises: Sequence[Sequence[Noise]], method: object, deltas: bool = False
) -> list[Errors]:
    """`noises` has the phases to pool at each SNR."""
    return [Errors.pooled(decoded(experiment, n, method, deltas) for n in own) for own in noises]


def measured(experiment: Experiment, table: Table, setting: str) -> list[list[object]]:
    deltas, methods = SETTINGS[setting]
    note(f"Decoding: {table.title}; {setting.lower()}")
    noises = [table.noises(snr_db) for snr_db in table.accuracies]
    cells = {name: by_snr(experiment, noises, method, deltas) for name, method in methods.items()}
    baseline = [one.wer for one in cells[STATIC]]
    return [
        [
            setting,
            name,
            *own,
            share_left([one.wer for one in own], baseline),
            "" if name == STATIC else Errors.pooled(own).minus(Errors.pooled(cells[STATIC])),
        ]
        for name, own in cells.items()
    ]


def report(experiment: Experiment, table: Table) -> None:
    rows = published(table) + [
        row for name in SETTINGS for row in measured(experiment, table, name)
    ]
    snrs = [f"{snr_db} dB" for snr_db in table.accuracies]
    header = ["Setting", "System", *snrs, "Share of log-add's errors", "Mean against log-add"]
    print_table(f"{table.title}: {experiment}", header, rows)


def report_chirps(experiment: Experiment, table: Table) -> None:
    """The shares under each rate and phase of the chirp, neither of which the paper gives."""

    def share(method: object, noises: Sequence[Sequence[Noise]]) -> str:
        own, baseline = (by_snr(experiment, noises, one) for one in (method, "static"))
        return share_left([one.wer for one in own], [one.wer for one in baseline])

    rows = []
    for first_s, last_s in (DRIFT_S, SLOW_DRIFT_S):
        note(f"Decoding: {table.title}; from a period of {first_s:g} s")
        noises = [table.noises(snr_db, (first_s, last_s)) for snr_db in table.accuracies]
        columns = [noises, *([[own[i]] for own in noises] for i in range(len(PHASES)))]
        for name, method in {"β = 0.5": PAPERS, **OURS}.items():
            rows.append(
                [f"{first_s:g} to {last_s:g} s", name, *(share(method, c) for c in columns)]
            )
    header = ["Period", "System", "All phases", *PHASES.values()]
    print_table(f"{table.title}, no deltas: shares under other chirps", header, rows)


def main() -> None:
    command = parser(__doc__)
    command.add_argument("corpus", type=Path, help="the Free Spoken Digit Dataset's folder")
    command.set_defaults(utterances=111)  # as in the paper
    options = command.parse_args()
    experiment = Experiment("digits", options.corpus, options)
    for table in TABLES:
        if experiment.has_noise(table.source):
            report(experiment, table)
    if experiment.has_noise(DRIFTING_BABBLE.source):
        report_chirps(experiment, DRIFTING_BABBLE)
    print(f"\n{LEGEND}")


if __name__ == "__main__":
    run(main)
