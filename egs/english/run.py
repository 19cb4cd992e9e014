"""From the corpora's folders to the bundled `english`. After a kill, it goes on."""

import argparse
import logging
import time
from pathlib import Path

import hushmm
from egs.common.experiment import note, run
from egs.english.corpora import read_corpora, read_sounds

HOURS = 195


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpora", type=Path, help="the folder that README.md describes")
    parser.add_argument("--work", type=Path, required=True, help="about 8 GB, kept to resume from")
    parser.add_argument("--output", "-o", type=Path, default=Path("english.hushmm"))
    parser.add_argument("--hours", type=float, default=HOURS, help="of scenes for the network")
    parser.add_argument("--from", dest="start", help="a model whose network is to go on learning")
    parser.add_argument("--jobs", type=int)
    parser.add_argument("--scheduler", help="a Dask scheduler's address")
    options = parser.parse_args()
    logging.basicConfig(level=logging.INFO, format="%(message)s")
    noises, rooms = read_sounds(options.corpora)
    last_noted = 0.0

    def progress(stage: str, n_done: int, n_steps: int) -> None:
        nonlocal last_noted
        if n_done == n_steps or time.monotonic() > last_noted + 30:
            last_noted = time.monotonic()
            note(f"{stage}: {n_done} of {n_steps}")

    model = hushmm.train(
        read_corpora(options.corpora),
        noises=noises,
        rooms=rooms,
        work=options.work,
        hours=options.hours,
        start=options.start,
        jobs=options.jobs,
        scheduler=options.scheduler,
        progress=progress,
    )
    model.save(options.output)


if __name__ == "__main__":
    run(main)
