import pytest

from hushmm.io.words import WordMatcher, fields, typed_words


@pytest.mark.parametrize(
    ("sentence", "words"),
    [
        ("停止，开始。", "停止 开始"),
        ("「止まれ」！", "止まれ"),
        ("रुको। चलो॥", "रुको चलो"),
        ("\u200fقف؟\u200f نعم، لا", "قف نعم لا"),
        ("¿qué? ¡alto!", "qué alto"),
        ("«\u202fstop\u202f» go\u00a0!", "stop go"),
        ("„Halt“, ‚los‘ ‘go’, 'on'", "Halt los go on"),
        ("Կանգ։ ቁም። τι\u037e", "Կանգ ቁም τι"),
        ("wait—no… go - on", "wait no go on"),
        ("'em dogs’ th- %uh C# .5 !SIL col·lega", "'em dogs’ th- %uh C# .5 !SIL col·lega"),
    ],
)
def test_punctuation_leaves_a_word_in_any_script(sentence, words):
    assert typed_words(sentence) == tuple(words.split())


@pytest.mark.parametrize(
    ("vocabulary", "typed", "found"),
    [
        ("ışık", "IŞIK", "ışık"),
        ("IŞIK", "ışık", "IŞIK"),
        ("iki", "İKİ", "iki"),
        ("iki", "I\u0307ki", "iki"),
        ("kır kir", "KIR", "kır"),
        ("kır kir", "KİR", "kir"),
        ("KIR KİR", "kir", "KİR"),
        ("kır", "kir", None),
        ("kır", "KİR", None),
        ("it IT", "It", None),
        ("οδός", "ΟΔΟΣ", "οδός"),
        ("ΟΔΟΣ", "οδός", "ΟΔΟΣ"),
        ("πότε", "ποτέ", None),
        ("straße", "STRASSE", "straße"),
        ("tv", "ＴＶ", "tv"),
        ("x-ray's", "X\u2011rayʼs", "x-ray's"),
        ("kitchen", "kit\u00adchen\u200e", "kitchen"),
        ("cafe", "CAFÉ", None),
    ],
)
def test_a_word_is_found_in_its_languages_capitals(vocabulary, typed, found):
    assert WordMatcher(vocabulary.split()).find(typed) == found


def test_only_plain_blanks_part_a_tools_fields():
    assert fields(" -1.5\tten\u00a0km  -0.1\r") == ["-1.5", "ten\u00a0km", "-0.1"]
