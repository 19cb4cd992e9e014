import io
from dataclasses import replace

import numpy as np
import pytest
from click.testing import CliRunner

from hushmm import InputError, Recognizer, UsageError, Utterance, Word, plot
from hushmm.cli.plot import command
from hushmm.features.front_end import FrontEnd
from support import language
from support.files import save_audio
from support.live import conversation, hiss

SAMPLES, _ = conversation(["emu ice"], gap=0.3, lead=0.4)
UTTERANCE = Utterance.from_samples("take", SAMPLES, language.RATE)


def test_words_and_levels_stand_where_they_belong(tiny_model):
    results = {m: Recognizer(tiny_model, noise=m).decode(UTTERANCE) for m in ("kp", "none")}
    noise = Utterance.from_samples("noise", hiss(5), language.RATE)
    _, words, levels = plot(UTTERANCE, results, tiny_model, noise).axes
    said = [word for result in results.values() for word in result.words]
    assert [t.get_text() for t in words.texts] == [f"{w.text}\n{w.confidence:.2f}" for w in said]
    assert [bar.get_x() for bar in words.patches] == [word.start for word in said]
    curves = {line.get_label(): line.get_ydata() for line in levels.lines}
    assert list(curves) == ["recording", "true noise", "noise by kp"]
    assert np.median(curves["true noise"]) == pytest.approx(-40, abs=1.5)
    assert np.median(curves["noise by kp"]) == pytest.approx(-40, abs=2.5)


def test_markup_stays_text_and_features_can_be_drawn(tiny_model):
    markup = r"$\nonsense{$"  # matplotlib raises if it parses this
    frames = FrontEnd(tiny_model.front_end).compute(SAMPLES * 32768)
    utterance = Utterance.from_matrix(markup, frames)
    result = Recognizer(tiny_model).decode(utterance)
    result = replace(result, words=(Word(markup, 0.1, 0.5, 1), Word("<b>\x1b", 0.5, 0.9, 1)))
    file = io.StringIO()
    plot(utterance, {markup: result}, tiny_model).savefig(file, format="svg")
    assert file.getvalue().count(f"{markup} -->") == 4  # title, word, row and legend
    assert "<b>" not in file.getvalue()
    assert "\x1b" not in file.getvalue()


def test_an_empty_recording_is_refused(tiny_model):
    empty = Utterance.from_samples("empty", np.zeros(0), language.RATE)
    with pytest.raises(InputError, match="empty: it is 0 s long"):
        plot(empty, {"kp": Recognizer(tiny_model).decode(empty)}, tiny_model)


def test_the_command_draws_the_chosen_utterance(tiny_model_file, tiny_test_dir, tmp_path):
    def run(name, *options):
        arguments = [tiny_test_dir, "-m", tiny_model_file, "-o", tmp_path / name, *options]
        CliRunner().invoke(command, list(map(str, arguments)), catch_exceptions=False)

    for name in ("a.wav", "b.wav"):
        save_audio(tmp_path / "noises" / name)
    run("take.PNG", "--key", "s1-000", "--compare", "static")
    assert (tmp_path / "take.PNG").read_bytes().startswith(b"\x89PNG")
    with pytest.raises(UsageError, match="--key, such as s1-000"):
        run("other.png")
    with pytest.raises(UsageError, match="no noise for s1-000"):
        run("other.png", "--key", "s1-000", "--true-noise", tmp_path / "noises")
    with pytest.raises(UsageError, match="must end in"):
        run("take.wav")
