"""The page in headless Chromium, with a file for its microphone."""

import io
import shutil

import pytest
import soundfile
import soxr

from support.clients import ORDERS, WAIT_S, serving
from support.live import conversation

pytestmark = pytest.mark.device
MARKUP = "<img>"


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    path = tmp_path_factory.mktemp("page") / "take.wav"
    samples, _ = conversation(["mash ice", "she miso"], lead=1.5)
    soundfile.write(path, soxr.resample(samples, 8000, 48000), 48000)
    return path


@pytest.fixture(scope="module")
def playwright():
    api = pytest.importorskip("playwright.sync_api")
    api.expect.set_options(timeout=1000 * WAIT_S)
    return api


@pytest.fixture(scope="module")
def browser(playwright, recording):
    if not (program := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("needs Chromium")
    flags = ["--use-fake-ui-for-media-stream", "--use-fake-device-for-media-stream"]
    flags += [f"--use-file-for-fake-audio-capture={recording}", "--no-proxy-server"]
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=program, args=flags)


@pytest.fixture
def page(browser, tmp_path):
    (path := tmp_path / "orders.gram").write_text(ORDERS)
    with serving(path, token="secret") as server, browser.new_page() as tab:
        faults, asked = [], []
        tab.on("pageerror", lambda error: faults.append(error))
        tab.on("console", lambda message: faults.append(message.text))
        tab.on("request", lambda request: asked.append(request.url))
        tab.goto(server.url)
        tab.wait_for_selector("#listen:enabled")
        yield tab
    assert faults == []
    assert all(url.startswith(server.url.partition("?")[0]) for url in asked)


def test_speech_shows_its_words_slots_confidence_and_noise(page, playwright):
    assert page.input_value("#grammar") == ORDERS
    page.click("#listen")
    order = page.locator("#results li", has_text="mash ice").first
    playwright.expect(order.locator(".meaning")).to_have_text("orderwhat: mash")
    assert 50 <= int(order.locator(".confidence").inner_text().partition("%")[0]) <= 100
    assert int(page.inner_text("#noise").split()[0]) == pytest.approx(-40, abs=6)
    page.click("#listen")
    playwright.expect(page.locator("#listen")).to_have_text("Listen")


def drop(page, name, data):
    carrying = """([name, bytes]) => {
        const transfer = new DataTransfer();
        transfer.items.add(new File([new Uint8Array(bytes)], name));
        return transfer;
    }"""
    transfer = page.evaluate_handle(carrying, [name, list(data)])
    page.dispatch_event("main", "drop", {"dataTransfer": transfer})


def test_a_dropped_file_is_heard_with_the_typed_grammar_and_all_stays_text(page, playwright):
    page.fill("#grammar", f"#JSGF V1.0; grammar g; public <a> = emu she {{b={MARKUP}}};")
    drop(page, MARKUP, b"no audio")
    playwright.expect(page.locator("#error")).to_contain_text(f"{MARKUP} is not a recording")
    soundfile.write(file := io.BytesIO(), conversation(["emu she"])[0], 8000, format="FLAC")
    drop(page, "take.flac", file.getvalue())
    playwright.expect(page.locator(".slot")).to_have_text(f"b: {MARKUP}")
    assert (page.inner_text(".words"), page.locator("img").count()) == ("emu she", 0)


def test_a_grammars_error_is_shown_at_its_line_until_it_is_mended(page, playwright):
    page.fill("#grammar", f"emu\n{MARKUP}\nice")
    playwright.expect(page.locator("#grammar-error")).to_contain_text(f"line 2: {MARKUP}")
    assert (page.text_content(".faulty"), page.locator("img").count()) == (MARKUP, 0)
    page.fill("#grammar", "emu\nice")
    playwright.expect(page.locator("#grammar-error")).to_be_hidden()


def test_a_page_from_another_origin_cannot_connect(browser, server):
    connecting = """(port) => new Promise((resolve) => {
        const socket = new WebSocket(`ws://127.0.0.1:${port}/`);
        socket.onopen = socket.onerror = (event) => resolve(event.type);
    })"""
    with browser.new_page(bypass_csp=True) as tab:
        for host, outcome in [("127.0.0.1", "open"), ("localhost", "error")]:
            tab.goto(f"http://{host}:{server.port}/")
            assert tab.evaluate(connecting, server.port) == outcome
