import pytest

from hushmm.errors import InputError
from hushmm.io.training_data import read_training_data
from support.files import save_audio, save_texts

SAID = {"take_1": ("Go", "left"), "stop": ("stop",)}


@pytest.fixture
def folder(tmp_path):
    save_audio(tmp_path / "clips/take 1.wav")
    save_audio(tmp_path / "clips/stop.FLAC")
    return tmp_path


def read_well(path):
    utterances, faults = read_training_data(path)
    assert faults == []
    assert {utterance.key: utterance.text for utterance in utterances} == SAID
    return utterances


def test_a_txt_beside_each_recording(folder):
    save_texts(folder / "clips", {"take 1.TXT": "Go\nleft.\n", "stop.flac.txt": "stop!"})
    read_well(save_texts(folder, {"README.txt": "notes", "speakers.csv": "a,b"}))


@pytest.mark.parametrize(
    "table",
    [
        'file,text\nclips/take 1.wav,"Go, left"\nclips/stop.FLAC,stop',
        "file,text\ntake 1.wav,Go, left\nstop.flac,stop",
        "sep=;\nMy takes;;\n;;\nFile name;Transcript;\ntake 1;Go, left;\n;;\nstop;stop;\n",
        'No.\tSentence\tPath\n1\t"Go\nleft"\tclips\\take 1.wav\n2\tstop\tC:\\Users\\me\\stop.flac',
        "text,file\nGo left,take 1\nstop,stop",
        "Go left;take 1.wav\nstop;stop.flac",
        "Datei;Inhalt\ntake 1.wav;Go left\nstop.flac;stop",
        "take 1|Go left\nstop|stop",
    ],
    ids=["quoted", "unquoted", "title", "windows", "swapped", "bare", "german", "bars"],
)
def test_a_table_as_a_spreadsheet_saves_it(folder, table):
    (folder / "list.csv").write_bytes(table.replace("\n", "\r\n").encode("utf-16"))
    read_well(folder)
    read_well(folder / "list.csv")


def test_the_speaker_column(folder):
    save_texts(folder, {"a.tsv": "Speaker\tfile\ttext\nAnn B\ttake 1\tGo left\nann  b\tstop\tstop"})
    assert [utterance.speaker for utterance in read_well(folder)] == ["Ann_B", "Ann_B"]


def assert_faults(path, *causes):
    utterances, faults = read_training_data(path)
    assert len(faults) == len(causes), faults
    for cause in causes:
        assert any(cause in fault for fault in faults), (cause, faults)
    return [utterance.key for utterance in utterances]


def test_all_faults_of_a_table_come_together(folder):
    save_audio(folder / "c.wav")
    rows = "file,text\ngone.wav,a\nstop,stop\ntake 1,\nstop.flac,again\nbad.wav,b\nc.wav,c"
    save_texts(folder, {"a.csv": rows, "bad.wav": "not audio"})
    causes = ":2: there is no recording", ":4: the transcript is empty", "on line 3", "ffmpeg"
    assert assert_faults(folder, *causes) == ["stop", "c"]


def test_a_missing_first_recording_is_not_taken_for_a_header(folder):
    save_texts(folder, {"a.csv": "take 0,Go right\ntake 1,Go left\nstop,stop"})
    assert_faults(folder, ":1: there is no recording take 0")


def test_all_faults_of_a_folder_come_together(folder):
    save_audio(folder / "c.wav")
    save_texts(folder, {"c.txt": "c", "clips/stop.txt": " \n", "d.wav": "", "d.txt": "d"})
    causes = "in take 1.txt", "stop.txt: there are no words", "d.wav: the recording is empty"
    assert assert_faults(folder, *causes) == ["c"]


def test_all_faults_of_a_data_directory_come_together(folder):
    scp = "a clips/stop.FLAC\nb gone.wav\na x.wav\nc clips/stop.FLAC\nd cat x |"
    save_texts(folder, {"wav.scp": scp, "text": "a\nb x\nd x\ne x\nb y", "utt2spk": "a"})
    causes = ["wav.scp:3", "text:5", "no such file", "c has no transcript", "e has a transcript"]
    assert assert_faults(folder, *causes, "--allow-pipes", "no speaker") == ["a"]


@pytest.mark.parametrize(
    ("texts", "cause"),
    [
        ({"a.xlsx": ""}, "save it as CSV"),
        ({"a.csv": "", "b.tsv": ""}, "several tables"),
        ({"a.csv": "stop.flac,ann,stop"}, "cannot tell which columns"),
        ({"a.csv": 'file,text\ntake 1.wav,"Go\nstop.flac,stop'}, 'a.csv:2: a " is never closed'),
        ({"a.csv": 'file,text\ntake 1,"Go\nstop,stop'}, 'a.csv:2: a " is never closed'),
        ({"a.csv": "file,speaker\nstop.flac,ann"}, "cannot tell which columns"),
        ({"a.csv": "\n"}, "the table is empty"),
        ({"wav.scp": ""}, "text: no such file"),
    ],
)
def test_what_cannot_be_read_at_all_is_explained(folder, texts, cause):
    with pytest.raises(InputError, match=cause):
        read_training_data(save_texts(folder, texts))


@pytest.mark.parametrize("part", ["clips/stop.FLAC", "text", "wav.scp"])
def test_a_part_of_the_data_points_to_its_folder(folder, part):
    save_texts(folder, {"wav.scp": "a clips/stop.FLAC", "text": "a stop"})
    with pytest.raises(InputError, match="Name the folder"):
        read_training_data(folder / part)
