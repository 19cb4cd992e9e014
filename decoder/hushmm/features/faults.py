"""The warnings about a user's sound. Each says what is wrong, and the remedy."""

from collections.abc import Iterable


class Fault(str):
    """A warning that the user need be told only once. Its class is its kind."""


class Clipped(Fault): ...


class Faint(Fault): ...


class Gated(Fault): ...


class Narrow(Fault): ...


class LowRate(Fault):
    """It is logged as soon as the rate is known."""


class WrongRate(Fault): ...


FAINT = Faint(
    "the audio is nearly silent. Unmute the microphone, raise its gain, or choose another input"
)
GATED = Gated(
    "a noise gate or suppressor seems to have cut holes in the sound, which costs words. "
    "Turn it off: hushmm does better with the noise left in"
)


def wrong_rate(rate: int, pitch_hz: float, is_low: bool) -> Fault:
    return WrongRate(
        f"the voice's pitch is {pitch_hz:.0f} Hz, so the audio was probably recorded at a "
        f"{'higher' if is_low else 'lower'} rate than {rate} Hz. State its true rate, and check "
        "the number of channels"
    )


def narrow(low_hz: float, high_hz: float) -> Fault:
    """Either is 0 if nothing is missing at that end."""
    lost = [f"below {low_hz:.0f} Hz"] * bool(low_hz) + [f"above {high_hz:.0f} Hz"] * bool(high_hz)
    return Narrow(
        f"the sound is narrow, as a telephone's is: there is next to nothing {' or '.join(lost)}. "
        "If you can, use a wideband microphone or codec"
    )


class Untold:
    """Picks the warnings to show: each kind of Fault once, and any other every time."""

    def __init__(self) -> None:
        self._told: set[type] = {LowRate}

    def __call__(self, warnings: Iterable[str]) -> list[str]:
        new = [warning for warning in warnings if type(warning) not in self._told]
        self._told.update(type(warning) for warning in new if isinstance(warning, Fault))
        return new
