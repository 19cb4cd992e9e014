import numpy as np
import soundfile

from egs.common.experiment import Experiment, parser
from egs.music import run
from support import language


def test_the_music_tables_agree_on_round_0(
    tmp_path, tiny_model_file, tiny_test_set, monkeypatch, capsys
):
    noises = tmp_path / "noises"
    noises.mkdir()
    soundfile.write(noises / "hum.wav", np.sin(0.7 * np.arange(80_000)) / 4, language.RATE)
    options = [f"--work={tmp_path}", f"--model={tiny_model_file}", f"--noises={noises}"]
    experiment = Experiment(
        "tiny",
        tmp_path,
        parser(None).parse_args([*options, "--utterances=2"]),
        lambda _, out: language.save_data_dir(out / "dev", tiny_test_set),
    )
    monkeypatch.setattr(run, "SNRS_DB", (0,))
    monkeypatch.setattr(run, "ADAPTED_SNRS_DB", (0,))
    monkeypatch.setattr(run, "ROUNDS", 1)
    run.music_tables(experiment, "hum")
    lines = [line.strip("| ").split(" | ") for line in capsys.readouterr().out.splitlines()]
    rows = {name: cells for name, *cells in lines}
    adapted = [cells[1:3] for snr, *cells in lines if snr == "0 dB"]
    assert len(adapted) == 4
    for name, round_0 in adapted:
        assert round_0 == rows[name][1].split()[0]
    assert rows["True noise, paper's update"][0] == ""  # clean speech has none
