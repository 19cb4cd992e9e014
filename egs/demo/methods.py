"""Synthesise digit strings, train on them, and decode other voices in noise whose level sweeps."""

import argparse
import tempfile
from pathlib import Path

import espeakng_loader

from egs.common.experiment import Experiment, Noise, note, parser, run
from egs.common.methods import DRIFT_S, METHODS, SWEEP_S, compare
from egs.demo.synthesis import prepare

NOISES = [Noise("white", 10, 10, DRIFT_S), Noise("white", 10, 10, SWEEP_S)]


def main() -> None:
    command = argparse.ArgumentParser(description=__doc__)
    command.add_argument("--work", type=Path, help="keep the audio and the model in this folder")
    kept = command.parse_args().work
    with tempfile.TemporaryDirectory(prefix="hushmm-demo-") as scratch:
        options = parser(None).parse_args([f"--work={kept or scratch}"])
        note("Synthesising speech with eSpeak")
        experiment = Experiment("demo", Path(espeakng_loader.get_data_path()), options, prepare)
        experiment.model()
        compare(experiment, NOISES, METHODS)
    print(
        "\nThe speech is synthetic, so this shows that the methods work, and not how accurate "
        "they are on people's speech. For that, see egs/digits and egs/an4."
    )


if __name__ == "__main__":
    run(main)
