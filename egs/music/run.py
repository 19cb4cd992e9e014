"""The Kalman filter and iterated MLLR under music, and MVDR against MFCC, on FSDD digit strings."""

from pathlib import Path

import hushmm
from egs.common.experiment import Experiment, Noise, note, parser, run
from egs.common.tables import LEGEND, Errors, print_comparison, print_table

SNRS_DB = (20, 10, 0)
ADAPTED_SNRS_DB = (10, 0)
ROUNDS = 5
MVDR = Path(__file__).with_name("mvdr.conf")
# It removes nothing, so it shows what the enhancers' mean-normalised HMMs give by themselves.
UNFILTERED = hushmm.Kalman(least_gain=1)
PAPERS = hushmm.Kalman(noise_forecast="linear")
FILTERS = {
    "No filter": UNFILTERED,
    "Paper's filter": PAPERS,
    "Tones, paper's update": hushmm.Kalman(kalman_update="paper"),
    "Tones, our update (default)": hushmm.Kalman(),
}
# For each form of MLLR: its options, and the filter that goes with it.
ADAPTED = {
    "Paper's": (hushmm.Adaptation(kinds="mllr", folds=1), "Paper's filter"),
    "Ours": (hushmm.Adaptation(kinds="mllr"), "Tones, our update (default)"),
}
UPDATES = {"paper's": "paper", "our": "unbiased"}


def filters(experiment: Experiment, data: Path) -> dict[str, Errors]:
    errors = {"No compensation": experiment.errors(data, noise="none")}
    for name, kalman in FILTERS.items():
        errors[name] = experiment.errors(data, noise="none", enhance=kalman)
    if (data / "noise").is_dir():
        truth = {noise.key: noise for noise in hushmm.read_inputs([data / "noise"])}
        for whose, update in UPDATES.items():
            errors[f"True noise, {whose} update"] = experiment.errors(
                data, noise="none", enhance=hushmm.Kalman(kalman_update=update), true_noise=truth
            )
    return errors


def rounds(
    experiment: Experiment, data: Path, kalman: hushmm.Kalman, mllr: hushmm.Adaptation
) -> list[Errors]:
    """After each number of rounds from 0, out of one run."""
    return experiment.by_pass(
        experiment.decode(data, noise="none", enhance=kalman, adapt=mllr, passes=ROUNDS + 1)
    )


def music_tables(experiment: Experiment, music: str) -> None:
    sets = {f"{snr_db} dB": experiment.noisy(Noise(music, snr_db)) for snr_db in SNRS_DB}
    note("Decoding with each filter")
    clean = filters(experiment, experiment.clean)
    noisy = [filters(experiment, data) for data in sets.values()]
    pooled = {name: Errors.pooled(column[name] for column in noisy) for name in noisy[0]}
    rows: list[list[object]] = [
        [name, clean.get(name, ""), *(c[name] for c in noisy), mean.minus(pooled["No filter"])]
        for name, mean in pooled.items()
    ]
    header = ["System", "Clean", *sets, "Mean against no filter"]
    print_table(f"Filters under {music}: {experiment}", header, rows)

    note("Adapting")
    rows = []
    for snr_db in ADAPTED_SNRS_DB:
        for form, (mllr, own) in ADAPTED.items():
            data = sets[f"{snr_db} dB"]
            bare, filtered = (rounds(experiment, data, k, mllr) for k in (UNFILTERED, FILTERS[own]))
            change = filtered[-1].minus(bare[-1])
            for name, errors, last in (("No filter", bare, ""), (own, filtered, change)):
                rows.append([f"{snr_db} dB", form, name, *(f"{e.wer:.1f}" for e in errors), last])
    header = ["SNR", "MLLR", "Filter", *map(str, range(ROUNDS + 1)), "Last round against no filter"]
    print_table(f"Rounds of MLLR: {experiment}", header, rows)
    print(f"\n{LEGEND}")


def front_end_table(experiment: Experiment, noises: list[Noise]) -> None:
    models = {"MFCC": experiment.model(), "MVDR": experiment.model(MVDR)}
    errors = {}
    for noise in [None, *noises]:
        note(f"Decoding: {noise or 'clean'}")
        data = experiment.noisy(noise) if noise else experiment.clean
        errors[str(noise or "clean")] = {
            name + suffix: experiment.errors(data, model=model, noise="none", enhance=enhancer)
            for suffix, enhancer in (("", UNFILTERED), (" + pf", "pf"))
            for name, model in models.items()
        }
    print_comparison(f"Front ends: {experiment}", errors, "MFCC + pf")


def main() -> None:
    command = parser(__doc__)
    command.add_argument("corpus", type=Path, help="the Free Spoken Digit Dataset's folder")
    command.add_argument("--music", default="piano", help="its name in --noises (default: piano)")
    command.add_argument("--mvdr", action="store_true", help="also train on MVDR, and compare it")
    options = command.parse_args()
    experiment = Experiment("digits", options.corpus, options)
    music_tables(experiment, options.music)
    if options.mvdr:
        front_end_table(experiment, [Noise(options.music, 5), Noise("white", 5)])


if __name__ == "__main__":
    run(main)
