import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hushmm import InputError, JumpMarkov, Recognizer, UsageError, Utterance, read_inputs
from hushmm.outputs.lines import json_line
from hushmm.parallel.batch import run_batch
from support.commands import noisy_data_dir
from support.grammars import seeded


def utterances(speakers):
    return [Utterance.from_matrix(f"u{n}", np.zeros((1, 1)), s) for n, s in enumerate(speakers)]


def histories(group, carry):
    """Stands for decoding: each result names all that it depends on."""
    history = ()
    for utterance in group:
        history = (*history, utterance.key) if carry else (utterance.key,)
        yield history


def expected(listed, carry):
    def shares(a, b):
        same = a.speaker is not None and a.speaker == b.speaker
        return a is b or carry == "all" or (carry != "utterance" and same)

    return [
        tuple(earlier.key for earlier in listed[: n + 1] if shares(earlier, utterance))
        for n, utterance in enumerate(listed)
    ]


SPEAKERS = st.lists(st.sampled_from([None, "a", "b", "c", "u0"]), max_size=14)
QUICK = settings(seeded, max_examples=60)


@QUICK
@given(
    SPEAKERS,
    st.sampled_from([None, "utterance", "speaker", "all"]),
    st.integers(1, 3),
    st.sets(st.integers(0, 13)),
    st.booleans(),
)
def test_results_depend_on_the_carry_alone(speakers, carry, jobs, skipped, lazily):
    listed, skip = utterances(speakers), {f"u{n}" for n in skipped}
    inputs = (one for one in listed) if lazily else listed
    got = list(run_batch(histories, inputs, carry=carry, jobs=jobs, skip=skip))
    assert got == [history for history in expected(listed, carry) if history[-1] not in skip]


@QUICK
@given(SPEAKERS, st.integers(1, 5), st.booleans())
def test_shards_hold_each_result_once(speakers, n_shards, lazily):
    listed, got = utterances(speakers), []
    for part in range(1, n_shards + 1):
        inputs = (one for one in listed) if lazily else listed
        got += run_batch(histories, inputs, shard=(part, n_shards), jobs=1)
    assert sorted(got) == sorted(expected(listed, "speaker"))


def test_shards_are_even_and_join_up_in_order():
    listed = utterances("aaaaaabbccddeeefff")
    shards = [list(run_batch(histories, listed, shard=(part, 3))) for part in (1, 2, 3)]
    assert [len(shard) for shard in shards] == [6, 6, 6]
    assert [history for shard in shards for history in shard] == expected(listed, "speaker")


def test_finished_groups_are_not_decoded_again_but_a_half_done_one_is():
    seen = []

    def work(group, carry):
        return (seen.append(utterance.key) for utterance in group)

    list(run_batch(work, utterances("aabbc"), skip={"u0", "u1", "u2"}, jobs=1))
    assert seen == ["u2", "u3", "u4"]


def test_adaptation_gets_whole_speakers_even_with_no_carry():
    def work(group, carry):
        keys = [utterance.key for utterance in group]
        return [(keys, carry)] * len(keys)

    got = list(run_batch(work, utterances("aba"), True, carry="utterance"))
    assert got == [(["u0", "u2"], False), (["u1"], False), (["u0", "u2"], False)]


@pytest.mark.parametrize(("carry", "jobs"), [(None, 1), (None, 2), ("all", 2)])
def test_a_stream_is_not_read_far_ahead(carry, jobs):
    stream = iter(utterances([None] * 100))
    next(run_batch(histories, (one for one in stream), carry=carry, jobs=jobs))
    assert len(list(stream)) > 90


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_streams_own_fault_comes_after_all_that_was_read(jobs):
    def stream():
        yield from utterances([None] * 5)
        raise InputError("a repeated key")

    got = []
    with pytest.raises(InputError, match="a repeated key"):
        got.extend(run_batch(histories, stream(), jobs=jobs))
    assert len(got) == 5


def test_progress_counts_what_is_left_to_do():
    calls = []
    list(run_batch(histories, utterances("abc"), skip={"u0"}, progress=lambda *c: calls.append(c)))
    assert calls == [(0, 2), (1, 2), (2, 2)]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"carry": "always"}, "carry must be"),
        ({"shard": (0, 2)}, "from 1 to N"),
        ({"shard": (3, 2)}, "from 1 to N"),
        ({"shard": "1/2"}, "from 1 to N"),
        ({"shard": (1, 2), "carry": "all"}, "cannot be shared out"),
        ({"scheduler": True, "carry": "all"}, "cannot be shared out"),
        ({"scheduler": True, "jobs": 2}, "local threads"),
    ],
)
def test_bad_options_are_refused_by_the_call_itself(options, message, closed_port):
    if "scheduler" in options:
        options = options | {"scheduler": f"tcp://{closed_port}"}
    with pytest.raises(UsageError, match=message):
        run_batch(histories, [], **options)


def whole(result):
    return json_line(result), result.noise_track.tobytes()


@pytest.mark.parametrize("noise", [None, JumpMarkov(particles=10)])
def test_a_real_batch_equals_decoding_by_hand(tiny_model, tmp_path, noise):
    folder = noisy_data_dir(tmp_path, 6, interleaved=True)
    recognizer, last, by_hand = Recognizer(tiny_model, noise=noise), {}, []
    for utterance in read_inputs([folder]):
        last[utterance.speaker] = recognizer.decode(utterance, after=last.get(utterance.speaker))
        by_hand.append(whole(last[utterance.speaker]))

    def lines(**options):
        return [whole(result) for result in recognizer.decode_all(folder, **options)]

    assert lines(jobs=1) == lines(jobs=3) == by_hand
    assert sorted(lines(shard=(1, 2)) + lines(shard=(2, 2))) == sorted(by_hand)
    assert lines(carry="utterance") != by_hand
