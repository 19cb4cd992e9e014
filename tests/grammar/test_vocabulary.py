import pytest

from hushmm import InputError
from hushmm.grammar.word_graph import ANY_SPEECH
from support.grammars import compiled, sentences

ARPA = "\\data\\\nngram 1=4\n\\1-grams:\n-1 </s>\n-1 <unk>\n-1 [unk]\n-1 a\n\\end\\\n"


def anything(typed):
    assert typed.lower() not in ("[unk]", "<unk>")
    return typed if max(typed) < "\u0400" else None


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("Set the TV to 72, please!  # not #this", "Set the TV to 72 please"),
        ("“i’d like 50%” – at 7:30 p.m., or .5?", "i'd like 50% at 7:30 p.m. or .5"),
        ("cafe\u0301 -5 [UNK].", "café -5 [unk]"),
        ('public <r> = "all stop," now. #1;', "all stop now #1"),
    ],
)
def test_an_open_vocabulary_keeps_words_as_typed(line, words):
    assert sentences(compiled(line, anything, is_open=True)) == [tuple(words.split())]


def test_a_word_that_cannot_be_said_is_named_with_its_line():
    with pytest.raises(InputError, match="cannot be pronounced:\n  grammar:2: свет"):
        compiled("lights\nmore свет", anything, is_open=True)


@pytest.mark.parametrize(
    "text", ["a [unk]", "public <r> = a [unk];", "public <r> = a <GARBAGE>;", ARPA]
)
def test_any_speech_in_each_format(text):
    assert compiled(text).words == {"A", ANY_SPEECH}
    assert compiled(text, anything, is_open=True).words == {"a", ANY_SPEECH}
    assert compiled(text, {"a": "A", "[unk]": "OWN"}.get).words == {"A", "OWN"}
