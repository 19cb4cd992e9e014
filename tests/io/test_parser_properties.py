"""Damaged files give a usable result or an InputError, and what is written is read back."""

from contextlib import suppress

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from hushmm.errors import InputError
from hushmm.io.kaldi import MatrixWriter, read_matrices
from hushmm.io.words import as_key
from support.grammars import seeded
from support.parsers import SAMPLES, furnish

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
quick = settings(seeded, max_examples=50)

PIECES = [b"", *(bytes([byte]) for byte in b'\0\xff\x7f\n\r "[](),:-#9'), b"\xff" * 4, bytes(4)]
EDITS = st.lists(
    st.tuples(
        st.integers(0, 120), st.integers(0, 4), st.sampled_from(PIECES) | st.binary(max_size=4)
    ),
    max_size=4,
)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return furnish(tmp_path_factory.mktemp("damaged"))


@pytest.mark.parametrize("name", SAMPLES)
def test_the_examples_are_sound(folder, name):
    examples, check = SAMPLES[name]
    for data in examples:
        (folder / name).write_bytes(data)
        check(folder / name)


@pytest.mark.parametrize("name", SAMPLES)
@quick
@given(number=st.integers(0, 9), edits=EDITS)
def test_damage_is_read_or_refused(folder, name, number, edits):
    examples, check = SAMPLES[name]
    data = examples[number % len(examples)]
    for position, n_removed, piece in edits:
        at = position % (len(data) + 1)
        data = data[:at] + piece + data[at + n_removed :]
    (folder / name).write_bytes(data)
    with suppress(InputError):
        check(folder / name)


FINITE = st.floats(width=32, allow_nan=False, allow_infinity=False)
MATRICES = arrays(np.float32, array_shapes(min_dims=2, max_dims=2, max_side=3), elements=FINITE)


@quick
@given(
    key=st.lists(st.sampled_from('aB é\u0301/[]:|"\t\n\0\x1b\u00a0\ufeff'), max_size=5).map(
        "".join
    ),
    values=MATRICES,
    options=st.sampled_from(["ark,scp", "ark,t,scp"]),
)
@example(key="[", values=np.ones((1, 1)), options="ark,t,scp")
def test_any_key_and_matrix_come_back(folder, key, values, options):
    with MatrixWriter(f"{options}:{folder}/out.ark,{folder}/out.scp") as writer:
        writer.write(key, values)
    for table in ("ark", "scp"):
        ((read_key, read_values),) = read_matrices(f"{table}:{folder}/out.{table}")
        assert as_key(read_key) == as_key(key)
        np.testing.assert_array_equal(read_values, values)
