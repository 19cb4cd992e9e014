"""Running the command line, in this process or in another."""

import os
import shlex
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

import click

import hushmm
from hushmm.cli import main
from support import language


class Ran(NamedTuple):
    status: int
    out: str
    err: str


def run_here(capfd, *arguments):
    capfd.readouterr()
    status = main.run([str(argument) for argument in arguments])
    return Ran(status, *capfd.readouterr())


def command_named(name):
    return main.hushmm.get_command(click.Context(main.hushmm), name)


def start(*arguments, env=None, **popen):
    """A real process, with its output and errors on pipes unless `popen` says otherwise."""
    return subprocess.Popen(
        [sys.executable, "-m", "hushmm", *map(str, arguments)],
        env=os.environ | {"PYTHONPATH": str(Path(hushmm.__file__).parents[1])} | (env or {}),
        **{"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | popen,
    )


def noisy_data_dir(folder, n_utterances=9, interleaved=False):
    """Each utterance has its own level of noise, so what is carried to the next one shows."""
    spoken = language.corpus(n_utterances, seed=2)
    keys = sorted(spoken, key=lambda key: key[3:]) if interleaved else list(spoken)
    noisy = {
        key: language.with_noise(spoken[key], 12 + 5 * (n % 4), n) for n, key in enumerate(keys)
    }
    return language.save_data_dir(folder, noisy)


class Gate:
    """Makes one recording of a data directory wait, so that a run can be stopped at that point."""

    def __init__(self, folder, line):
        self._reached, self._opened = folder / "reached", folder / "opened"
        lines = (folder / "wav.scp").read_text().splitlines()
        key, path = lines[line].split(maxsplit=1)
        reached, opened, path = (shlex.quote(str(p)) for p in (self._reached, self._opened, path))
        wait = f"for i in $(seq 3000); do [ -e {opened} ] && break; sleep 0.02; done"
        lines[line] = f"{key} exec 2>/dev/null; echo $PPID >{reached}; {wait}; cat {path} |"
        (folder / "wav.scp").write_text("\n".join(lines))

    def wait(self):
        """The id of the process that is waiting."""
        for _ in range(6000):
            if self._reached.exists() and self._reached.read_text().endswith("\n"):
                return int(self._reached.read_text())
            time.sleep(0.01)
        raise TimeoutError("no process reached the gate")

    def open(self):
        self._opened.touch()
