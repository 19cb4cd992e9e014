"""Type a few commands, have synthetic voices say them in swelling noise, and recognise them."""

import numpy as np

import hushmm
from egs.common.experiment import run
from egs.common.tables import print_table
from egs.demo.synthesis import Speaker

COMMANDS = [
    "turn on the kitchen light",
    "turn off the kitchen light",
    "set a timer for 15 minutes",
    "set the oven to 180°",
    "mute the TV",
]
OTHER_TALK = ["what shall we have for dinner", "the train was late again"]
VOICES = ("m3", "f2", "m7", "f4")
RATE, SNR_DB, SWELL_DB = 16000, 12, 5


def in_noise(speech: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Pink noise, whose level rises and falls every two seconds."""
    padded = np.pad(speech, RATE // 2)
    hz = np.fft.rfftfreq(len(padded), 1 / RATE)
    spectrum = np.fft.rfft(rng.standard_normal(len(padded))) / np.sqrt(np.maximum(hz, 100))
    noise = np.fft.irfft(spectrum, len(padded))
    gains_db = SWELL_DB * np.sin(np.pi * np.arange(len(padded)) / RATE) - SNR_DB
    return 0.5 * (padded + noise / noise.std() * speech.std() * 10 ** (gains_db / 20))


def main() -> None:
    print("The commands, as typed:", *COMMANDS, sep="\n    ")
    recognizer = hushmm.Recognizer("english", grammar=COMMANDS, min_confidence=0.5)
    speaker, rng, rows = Speaker(RATE), np.random.default_rng(0), []
    for number, text in enumerate(COMMANDS + OTHER_TALK):
        speaker.choose(VOICES[number % len(VOICES)])
        result = recognizer.decode(in_noise(speaker.say(text), rng), RATE)
        rows.append([text, result.text or "(nothing)", f"{result.confidence or 0:.2f}"])
    title = f"Said by eSpeak NG, in noise at {SNR_DB} ± {SWELL_DB} dB"
    print_table(title, ["Said", "Heard", "Confidence"], rows)
    print("\nNow your own: put commands in a file, one a line, and run")
    print("    .venv/bin/hushmm listen --grammar commands.txt")


if __name__ == "__main__":
    run(main)
