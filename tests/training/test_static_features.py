"""Models of the static cepstra alone."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.special
import scipy.stats

import hushmm
from hushmm.features.front_end import FrontEnd
from hushmm.noise.methods import METHODS
from support import language
from support.commands import run_here

SPOKEN = language.say("she emu ice", pause=0.2)


@pytest.fixture(scope="module")
def model(tmp_path_factory, tiny_lexicon):
    data = language.utterances(language.corpus(15, words=("emu", "ice", "she")))
    path = tmp_path_factory.mktemp("static") / "model"
    hushmm.train(data, lexicon=tiny_lexicon, deltas=False, jobs=1).save(path)
    return hushmm.Model.load(path)


def test_the_cost_is_the_density_of_the_static_cepstra(model):
    (acoustics,) = model.acoustics.values()
    best = hushmm.Recognizer(model, noise="none").rescore(SPOKEN.samples, [SPOKEN.text]).nbest[0]
    cepstra = FrontEnd(model.front_end).compute(SPOKEN.samples * 32768)
    expected = 0
    for frame, state in zip(cepstra, best.alignment, strict=True):
        weights, means, variances = acoustics.mixtures[state]
        densities = scipy.stats.norm.logpdf(frame, means, np.sqrt(variances)).sum(axis=1)
        expected -= scipy.special.logsumexp(densities, b=weights)
    assert best.acoustic_cost == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("noise", METHODS)
def test_every_tracker_decodes_with_it(model, noise):
    noisy = SPOKEN if noise == "none" else language.with_noise(SPOKEN, 25)
    assert hushmm.Recognizer(model, noise=noise).decode(noisy.samples).text == SPOKEN.text


@pytest.mark.parametrize("noise", ["none", "kp"])
def test_it_adapts_in_its_own_dimensions(model, noise):
    one = SPOKEN.utterance("one", "s2")
    broken = hushmm.Utterance.from_samples("broken", np.zeros(0), 8000)
    recognizer = hushmm.Recognizer(model, noise=noise, adapt="vtln,cmllr,mllr")
    results = list(recognizer.decode_all([one, replace(one, key="two"), broken], jobs=1))
    assert [result.text for result in results] == [SPOKEN.text, SPOKEN.text, ""]
    assert results[1].transforms.cmllr.shape == (13, 14)


def test_what_needs_deltas_is_refused(model, tiny_train_dir, tmp_path, capfd):
    with pytest.raises(hushmm.UsageError, match="with deltas"):
        hushmm.Recognizer(model, enhance="pf")
    ran = run_here(capfd, "train", tiny_train_dir, "-o", tmp_path / "m", "--no-deltas", "--lda")
    assert ran.status == 2
    assert "--no-deltas cannot" in ran.err
