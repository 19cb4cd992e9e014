"""A real Dask scheduler and two worker processes, on loopback."""

import logging
import os
import signal
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
import soundfile
from distributed import LocalCluster

from hushmm import InputError, Recognizer, UsageError, read_inputs
from hushmm.outputs.lines import json_line
from hushmm.parallel import cluster
from support.commands import Gate, noisy_data_dir, run_here

LOOPBACK = {
    "host": "127.0.0.1",
    "dashboard_address": "127.0.0.1:0",
    "scheduler_kwargs": {"dashboard": False},
    "silence_logs": logging.CRITICAL,
}


@pytest.fixture(scope="module")
def local():
    with LocalCluster(n_workers=2, threads_per_worker=1, **LOOPBACK) as started:
        yield started


@pytest.fixture(autouse=True)
def small_tasks(monkeypatch):
    monkeypatch.setattr(cluster.Cluster, "grain", 2)


def test_decoding_and_rescoring_equal_local_threads(local, tiny_model_file, tmp_path, capfd):
    folder = noisy_data_dir(tmp_path / "data", 6, interleaved=True)
    (folder / "wav/s2-004.wav").write_text("no audio")
    common = [
        folder,
        "--model",
        tiny_model_file,
        "--noise",
        "jmpf",
        "--particles",
        10,
        "--json",
        "-",
    ]
    for command in (["decode", "--nbest", 2], ["rescore"]):
        arguments = [*command, *common, "--nbest-dir", tmp_path / "lists"]
        here = run_here(capfd, *arguments)
        there = run_here(capfd, *arguments, "--scheduler", local.scheduler_address)
        assert there[:2] == here[:2]
        assert there.status == 1
        assert there.out.count('"status": "ok"') == 5


def test_training_gives_the_same_model(
    local, tiny_train_dir, tiny_lexicon, tiny_model_file, tmp_path, capfd
):
    options = ["--lexicon", tiny_lexicon, "--scheduler", local.scheduler_address]
    assert run_here(capfd, "train", tiny_train_dir, "-o", tmp_path / "m", *options).status == 0
    assert (tmp_path / "m").read_bytes() == tiny_model_file.read_bytes()


def test_a_workers_warning_reaches_the_user(local, tiny_model, tmp_path, caplog):
    soundfile.write(tmp_path / "narrow.wav", [0.0] * 4000, 4000)
    list(Recognizer(tiny_model).decode_all(tmp_path, scheduler=local.scheduler_address))
    assert "recorded at 4000 Hz" in caplog.text


def test_another_version_on_a_worker_is_refused(local, tiny_model, tiny_test_dir, monkeypatch):
    monkeypatch.setattr(cluster, "__version__", "0.0.1")
    with pytest.raises(InputError, match=r"Install 0\.0\.1 on every one"):
        list(Recognizer(tiny_model).decode_all(tiny_test_dir, scheduler=local.scheduler_address))


def test_a_killed_worker_loses_and_repeats_nothing(local, tiny_model, tmp_path):
    folder, recognizer = noisy_data_dir(tmp_path), Recognizer(tiny_model, noise="jmpf")
    expected = [json_line(result) for result in recognizer.decode_all(folder)]
    gate = Gate(folder, 4)  # in the middle of a speaker
    results = recognizer.decode_all(folder, scheduler=local.scheduler_address, allow_pipes=True)
    with ThreadPoolExecutor() as pool:
        running = pool.submit(list, results)
        try:
            waiting = gate.wait()
            assert waiting in [nanny.pid for nanny in local.workers.values()]
            os.kill(waiting, signal.SIGKILL)
        finally:
            gate.open()
        assert [json_line(result) for result in running.result()] == expected
    assert gate.wait() != waiting


def test_a_scheduler_that_goes_away_is_named(tiny_model, tiny_test_dir, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_TIMEOUT_S", 1)
    with LocalCluster(n_workers=0, **LOOPBACK) as empty:
        address = empty.scheduler_address

        def utterances():
            for number, utterance in enumerate(read_inputs([tiny_test_dir])):
                if number == 4:
                    empty.close()
                yield utterance

        with pytest.raises(InputError, match="the scheduler went away"):
            list(
                Recognizer(tiny_model).decode_all(
                    utterances(), carry="utterance", scheduler=address
                )
            )


def test_an_unreachable_scheduler_is_named(
    tiny_model_file, tiny_test_dir, closed_port, capfd, monkeypatch
):
    monkeypatch.setattr(cluster, "CONNECT_TIMEOUT_S", 0.2)
    address = f"tcp://{closed_port}"
    ran = run_here(capfd, "decode", tiny_test_dir, "-m", tiny_model_file, "--scheduler", address)
    assert (ran.status, ran.out) == (1, "")
    assert ran.err.startswith(f"hushmm: {address}: no Dask scheduler answered")


@pytest.mark.parametrize("address", ["", "tcp://127.0.0.1:port", "what://{}"])
def test_a_malformed_address_is_bad_usage(address, closed_port):
    address = address.format(closed_port)
    with pytest.raises(UsageError, match="tcp://HOST:PORT"), cluster.connect(address):
        pass


def test_without_dask_the_extra_is_named(closed_port, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(UsageError, match=r"hushmm\[cluster\]"), cluster.connect(closed_port):
        pass
