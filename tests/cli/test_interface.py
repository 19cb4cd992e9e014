"""Help, the version, start-up, generated flags and the terminal."""

import logging
import os
import pty
import re
import shlex
from contextlib import suppress
from dataclasses import dataclass, fields
from pathlib import Path

import click
import pytest
from click.testing import CliRunner

from hushmm import Model, __version__
from hushmm.cli import main
from hushmm.cli.examples import EXAMPLES
from hushmm.cli.options import Command, configured, parameter_options, take_parameters
from hushmm.enhance.methods import ENHANCERS
from hushmm.noise.methods import METHODS
from hushmm.parameters import Parameters, parameter
from support import language
from support.commands import Gate, command_named, start


def flags_of(help_text):
    return re.findall(r"^  (-.*?)(?:  |$)", help_text, re.MULTILINE)


def test_the_version_names_the_kernel(cli, kernel):
    assert cli("--version")[:2] == (0, f"hushmm {__version__} ({kernel} kernels)\n")


@pytest.mark.parametrize("name", main.COMMANDS)
def test_help_fits_a_screen_and_a_half_and_has_an_example(cli, name, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    lines = cli(name, "--help").out.splitlines()
    assert len(lines) <= 36
    assert max(map(len, lines)) <= 80
    assert any(f"hushmm {name}" in line for line in lines[1:])


@pytest.mark.parametrize("name", main.COMMANDS)
def test_help_all_lists_every_flag(cli, name):
    listed = set(re.findall(r"-[\w-]+", " ".join(flags_of(cli(name, "--help-all").out))))
    options = [p for p in command_named(name).params if isinstance(p, click.Option)]
    assert {flag for p in options if not p.hidden for flag in p.opts + p.secondary_opts} <= listed


def test_help_all_lists_each_parameter_under_its_own_methods(cli):
    sections = dict(re.findall(r"^(\S.*):\n((?: .*\n)+)", cli("decode", "--help-all").out, re.M))
    for choice, methods in (("--noise", METHODS), ("--enhance", ENHANCERS)):
        for name, method in methods.items():
            rows = flags_of(sections.get(f"Parameters of {choice} {name}", ""))
            listed = {row.split()[0][2:].replace("-", "_") for row in rows}
            assert listed == {one.name for one in fields(method) if "help" in one.metadata}
    assert "--beta" not in cli("decode", "--help").out


def test_the_examples_in_the_help_parse():
    stages = [stage for lines in EXAMPLES.values() for one in lines for stage in one.split(" | ")]
    for program, name, *arguments in (shlex.split(one.partition(" > ")[0]) for one in stages):
        if program == "hushmm":
            assert command_named(name).make_context(name, arguments).args == []


@pytest.mark.parametrize("name", main.COMMANDS)
def test_every_command_is_listed_and_documented(cli, name):
    assert f"\n  {name} " in cli("--help").out
    manual = (Path(__file__).parents[2] / "docs/reference/command-line.md").read_text()
    assert f"hushmm {name}" in manual


@pytest.mark.parametrize(("name", "times"), [("info", 1), ("listen", 2)])
def test_only_a_live_command_repeats_a_warning(cli, monkeypatch, name, times):
    def warn(**_):
        for message in ("it is cut", "it is loud", "it is cut"):
            logging.getLogger("hushmm").warning(message)

    monkeypatch.setattr(f"hushmm.cli.{name}.command.callback", warn)
    errors = cli(name).err
    assert (errors.count("warning: it is cut"), errors.count("warning: it is loud")) == (times, 1)


def test_a_new_methods_parameters_become_flags():
    @dataclass(frozen=True, kw_only=True)
    class New(Parameters):
        n_steps: int | None = parameter(None, "steps", within=(1, 9))
        rate: float = parameter(0.5, "speed", within=(0, 1))
        form: str = parameter("a", "shape", choices=("a", "b"))
        smooth: bool = parameter(True, "smoothing")

    made, family = [], {"new": New}

    @click.command(cls=Command)
    @parameter_options(family)
    def command(**values):
        made.append(configured(New, take_parameters(values, family)))

    for arguments in ("", "--n-steps 3 --rate 0 --form b --no-smooth"):
        CliRunner().invoke(command, arguments)
    assert made == [New(), New(n_steps=3, rate=0, form="b", smooth=False)]
    listed = CliRunner().invoke(command, "--help-all").output.partition("Parameters of new:")[2]
    assert "Speed. [default: 0.5]" in listed


@pytest.mark.parametrize("methods", [METHODS, ENHANCERS])
def test_methods_are_listed_under_their_own_names(methods):
    assert [method.name for method in methods.values()] == list(methods)


def imported(*arguments):
    with start(*arguments, env={"PYTHONPROFILEIMPORTTIME": "1"}) as process:
        _, errors = process.communicate()
    assert process.returncode == 0
    return set(re.findall(r"\| +(\w+)", errors))


def test_start_up_loads_no_slow_library(tmp_path, tiny_model_file):
    slow = {"scipy", "rich", "kaldiio", "soundfile", "soxr", "matplotlib", "dask", "concurrent"}
    audio = language.save_wav(tmp_path / "a.wav", language.say("she"))
    assert imported("decode", audio, "--model", tiny_model_file) & (slow | {"numpy"}) == {"numpy"}
    assert imported("--version") & (slow | {"numpy", "click"}) == {"click"}


def test_a_terminal_gets_a_bar_and_no_control_characters_from_keys(data, tiny_model_file):
    gate = Gate(data, 4)
    (data / "wav.scp").write_text((data / "wav.scp").read_text().replace("s3-008 ", "x\x07 "))
    screen, terminal = pty.openpty()
    arguments = ["decode", data, "--model", tiny_model_file, "--allow-pipes"]
    with start(*arguments, stdout=terminal, stderr=terminal, env={"TERM": "xterm"}) as process:
        os.close(terminal)
        shown = b""
        with suppress(OSError):  # how Linux reports that the other end has closed
            while piece := os.read(screen, 4096):
                shown += piece
                if b"4/9" in shown:
                    gate.open()
        os.close(screen)
    assert process.returncode == 0
    assert b"4/9" in shown
    assert b"'x\\x07'" in shown
    assert b"\x07" not in shown


def test_text_and_file_names_are_utf8_in_any_locale(tmp_path):
    def run(*arguments):
        plain = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONIOENCODING": "latin-1"}
        with start(*arguments, env=plain, cwd=tmp_path, encoding="utf-8") as process:
            out, errors = process.communicate()
        assert process.returncode == 0, errors
        return out

    language.save_wav(tmp_path / "стоп.wav", language.say("she"))
    (tmp_path / "a.csv").write_text("file,text\nстоп.wav,стоп", encoding="utf-8")
    run("mix", "a.csv", "-o", "out", "--noise", "white", "--snr", 20)
    assert os.listdir(tmp_path / "out/wav") == ["стоп.wav"]
    phones = Model.load("digits").topology.phones
    (tmp_path / "classes").write_text(" ".join(["все", *phones]), encoding="utf-8")
    assert run("classes", "-m", "digits", "--classes", "classes").startswith("все ")
