"""The manual against the product: its examples run, and what it names exists."""

import dataclasses
import inspect
import re
import shlex
import shutil
import tomllib
from pathlib import Path

import numpy as np
import pytest
import soundfile

import hushmm
from hushmm.noise.methods import METHODS
from support import language
from support.commands import command_named, run_here

ROOT = Path(__file__).resolve().parents[1]
PAGES = sorted(
    str(path.relative_to(ROOT))
    for pattern in ("*.md", "docs/*/*.md", "egs/**/*.md", "benchmarks/*.md", "models/*.md")
    for path in ROOT.glob(pattern)
)
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
LINK = re.compile(r"\]\((?!https?:)([^)]+)\)")
# The made-up words that are said, and the manual's words for them.
MEANINGS = {"emu": "back", "she": "go", "mash": "left", "ice": "right", "miso": "stop"}


def text_of(page):
    return (ROOT / page).read_text(encoding="utf-8")


def blocks(text, kind):
    return [code for named, code in BLOCK.findall(text) if named == kind]


def commands(text):
    """The arguments of each `hushmm` command, and whether it needs nothing else to run."""
    for line in "".join(blocks(text, "sh")).replace("\\\n", " ").splitlines():
        for stage in line.split(" | "):
            if stage.startswith("hushmm "):
                arguments = shlex.split(stage.partition(" > ")[0], comments=True)[1:]
                needs_more = {"listen", "serve", "--scheduler"}.intersection(arguments)
                yield arguments, stage == line and not needs_more


def record(path, spoken):
    path.parent.mkdir(exist_ok=True)
    language.save_wav(path, spoken)
    path.with_suffix(".txt").write_text(" ".join(MEANINGS[word] for word in spoken.words))


def translated(model):
    topology = dataclasses.replace(
        model.topology,
        lexicon={MEANINGS[word]: ways for word, ways in model.topology.lexicon.items()},
        word_states={(MEANINGS[w], p): s for (w, p), s in model.topology.word_states.items()},
    )
    return dataclasses.replace(model, topology=topology)


@pytest.fixture(scope="module")
def desk(tmp_path_factory, tiny_model):
    """The files that the examples name. To save time, training checks them but fits nothing."""
    folder, model = tmp_path_factory.mktemp("manual"), translated(tiny_model)
    for key, spoken in language.corpus(6).items():
        record(folder / f"recordings/{key}.wav", spoken)
    for seed, name in enumerate(["call", "order", "held-out/one", "held-out/two"]):
        record(folder / f"{name}.wav", language.say("she mash", seed=seed))
    hiss = np.random.default_rng(0).normal(0, 0.1, language.RATE)
    soundfile.write(folder / "workshop.wav", hiss, language.RATE)
    (folder / "commands.txt").write_text("go left\ngo right\ngo back\nstop\n")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("hushmm.training.recordings.train_model", lambda *_, **__: model)
        model.save(folder / "robot.hushmm")
        yield folder


def output_of(text, capfd):
    printed = ""
    for arguments, stands_alone in commands(text):
        if stands_alone:
            ran = run_here(capfd, *arguments)
            assert ran.status == 0, (arguments, ran.err)
            printed += ran.out
    return printed


def test_the_readmes_first_screen_recognises_a_typed_command(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    first_screen = text_of("README.md").partition("\n## ")[0]
    spoken = ROOT / "tests/fixtures/turn-off-the-light.flac"  # by eSpeak NG
    soundfile.write("order.wav", *soundfile.read(spoken))
    typed = re.search(r"printf '(.*)' > commands.txt", first_screen)[1]
    Path("commands.txt").write_text(typed.replace("\\n", "\n"))
    promised = re.search(r"^hushmm .* # (.*\n)", first_screen, re.MULTILINE)[1]
    assert output_of(first_screen, capfd) == promised


def test_the_readmes_commands_run(desk, monkeypatch, capfd):
    monkeypatch.chdir(desk)
    after_the_first_screen = text_of("README.md").partition("\n## ")[2]
    assert "order go left\n" in output_of(after_the_first_screen, capfd)


def test_the_guide_to_measuring_runs(desk, tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(shutil.copytree(desk, tmp_path, dirs_exist_ok=True))
    assert "%WER 0.00 [ 0 / 4," in output_of(text_of("docs/guides/measuring.md"), capfd)
    assert (tmp_path / "take.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    "page", ["README.md", "docs/reference/api.md", "docs/guides/adding-a-method.md"]
)
def test_the_python_examples_print_what_their_comments_say(page, desk, monkeypatch, capsys):
    monkeypatch.chdir(desk)
    names = {"__name__": __name__}
    for code in blocks(text_of(page), "python"):
        exec(compile(code, page, "exec"), names)
        promised = re.findall(r"^print\(.*\)  # (.*)$", code, re.MULTILINE)
        assert promised
        assert capsys.readouterr().out.splitlines()[: len(promised)] == promised


def test_every_command_in_the_manual_parses():
    found = [arguments for page in PAGES for arguments, _ in commands(text_of(page))]
    assert len(found) > 20
    for name, *arguments in found:
        command_named(name).make_context(name, arguments)


def resolves(page, target):
    name, _, anchor = target.partition("#")
    path = (ROOT / page).parent / name if name else ROOT / page
    if not (anchor and path.exists()):
        return path.exists()
    headings = re.findall(r"^#+ (.*)", BLOCK.sub("", text_of(path)), re.MULTILINE)
    return anchor in [re.sub(r"[^\w -]", "", one).lower().replace(" ", "-") for one in headings]


def test_links_resolve():
    links = [
        (page, target) for page in PAGES for target in LINK.findall(BLOCK.sub("", text_of(page)))
    ]
    assert len(links) > 50
    assert [link for link in links if not resolves(*link)] == []


def test_the_readme_lists_every_page():
    listed = re.findall(r"\]\((docs/[\w/-]+\.md)\)", text_of("README.md"))
    assert set(listed) >= {page for page in PAGES if page.startswith("docs/")}


def test_every_guide_starts_from_an_example():
    guides = [page for page in PAGES if page.startswith("docs/guides/")]
    assert [page for page in guides if "```" not in "".join(text_of(page).splitlines()[:15])] == []


def test_the_source_map_has_the_layers_that_are_enforced():
    (contract,) = tomllib.loads(text_of("pyproject.toml"))["tool"]["importlinter"]["contracts"]
    table = text_of("docs/reference/source.md").split("\n## ")[1]
    rows = re.findall(r"^\| (`.*?) \|", table, re.MULTILINE)
    assert [re.findall(r"`(\w+)", row) for row in rows] == [
        re.findall(r"\w+", layer) for layer in contract["layers"]
    ]


def test_the_source_files_that_the_manual_names_exist():
    files = [
        path.as_posix()
        for folder in ("decoder", "tests", "benchmarks", "egs", "fuzz")
        for path in (ROOT / folder).rglob("*.*")
    ]
    text = BLOCK.sub("", "".join(text_of(page) for page in PAGES if page.startswith("docs/")))
    named = set(re.findall(r"`([a-z_/]+\.(?:py|pyx|pxd|h))`", text))
    named -= {"noise/_floor.pyx", "noise/cautious.py"}  # the reader makes these
    assert {name for name in named if not any(f.endswith(f"/{name}") for f in files)} == set()


def test_the_api_page_names_all_that_is_public():
    classes = hushmm.Result, hushmm.Hypothesis, hushmm.Word, hushmm.Candidate
    names = {*hushmm.__all__, *inspect.signature(hushmm.Recognizer).parameters}
    names |= {field.name for one in classes for field in dataclasses.fields(one)}
    names |= set(vars(hushmm.Recognizer))
    mentioned = set(
        re.findall(r"\w+", " ".join(re.findall("`(.+?)`", text_of("docs/reference/api.md"))))
    )
    assert {name for name in names if not name.startswith("_")} - mentioned == set()


def test_the_trackers_page_has_exactly_their_parameters():
    fields = {field.name for method in METHODS.values() for field in dataclasses.fields(method)}
    cells = re.findall(r"^\| (`--.*?) \|", text_of("docs/methods/noise-tracking.md"), re.MULTILINE)
    assert {flag.replace("-", "_") for flag in re.findall(r"--([\w-]+)", " ".join(cells))} == fields
