"""Bytes from and to Kaldi's extended file names: a file, "-", or a shell command."""

import os
import stat
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import IO

from hushmm.errors import InputError
from hushmm.io.atomic import atomic_write
from hushmm.io.text import shown, unreadable

_BLOCK_BYTES = 1 << 20


def is_command(name: str) -> bool:
    return name.endswith("|") or name.startswith("|")


def check_allowed(name: str, allow_pipes: bool) -> None:
    if is_command(name) and not allow_pipes:
        raise InputError(
            f"`{shown(name, 200)}` is a command, and was not run. "
            "If you trust it, add --allow-pipes."
        )


@contextmanager
def open_input(
    name: str, allow_pipes: bool = False, working_dir: str | None = None
) -> Iterator[IO[bytes]]:
    """A command's failure is raised when the block ends."""
    check_allowed(name, allow_pipes)
    if name.startswith("|"):
        raise InputError(f"`{shown(name)}` writes to a command. To read from one, put the | last.")
    if name == "-":
        yield sys.stdin.buffer
    elif name.endswith("|"):
        with _running(name[:-1], writing=False, working_dir=working_dir) as pipe:
            yield pipe
    else:
        try:
            file = open(name, "rb")  # noqa: SIM115 (a ValueError in the block is not the file's)
        except (OSError, ValueError) as error:
            raise unreadable(name, error) from None
        try:
            with file:
                yield file
        except OSError as error:
            raise unreadable(name, error) from None


@contextmanager
def open_output(name: str, allow_pipes: bool = False) -> Iterator[IO[bytes]]:
    check_allowed(name, allow_pipes)
    if name.endswith("|"):
        raise InputError(f"`{shown(name)}` reads from a command. To write to one, put the | first.")
    is_pipe = name.startswith("|")
    with _running(name[1:], writing=True) if is_pipe else atomic_write(name, "wb") as file:
        yield file


def read_up_to(stream: IO[bytes], n_bytes: int) -> bytes:
    """In blocks, so that a false header cannot claim more memory than the stream has bytes."""
    blocks = []
    while n_bytes > 0 and (block := stream.read(min(n_bytes, _BLOCK_BYTES))):
        blocks.append(block)
        n_bytes -= len(block)
    return b"".join(blocks)


def is_stream(name: str) -> bool:
    """Whether it can be read only once, and only by this process."""
    if name in ("-", "/dev/stdin") or name.startswith("/dev/fd/") or is_command(name):
        return True
    try:
        mode = os.stat(name).st_mode
    except (OSError, ValueError):
        return False
    return not (stat.S_ISREG(mode) or stat.S_ISDIR(mode))


@contextmanager
def _running(command: str, writing: bool, working_dir: str | None = None) -> Iterator[IO[bytes]]:
    import signal
    import subprocess

    # With pipefail, where there is bash, the failure of any stage of a pipeline shows.
    shell = ["/bin/bash", "-o", "pipefail"] if os.path.exists("/bin/bash") else ["sh"]
    name = shown(command.strip(), 200)
    try:
        child = subprocess.Popen(
            [*shell, "-c", command],
            stdin=subprocess.PIPE if writing else subprocess.DEVNULL,
            stdout=None if writing else subprocess.PIPE,
            cwd=working_dir if working_dir and os.path.isdir(working_dir) else None,
        )
    except (OSError, ValueError) as error:
        raise InputError(f"the command `{name}` could not be started: {error}.") from None
    pipe = child.stdin if writing else child.stdout
    assert pipe is not None
    fault: InputError | None = None
    try:
        with pipe:
            yield pipe
    except BrokenPipeError:
        fault = InputError(f"the command `{name}` stopped reading before all was written.")
    except InputError as error:  # a command that failed leaves bad data, and is the real cause
        fault = error
    except BaseException:
        child.kill()
        child.wait()
        raise
    with suppress(subprocess.TimeoutExpired):
        child.wait(2 if fault else None)
    child.kill()
    status = child.wait()
    # SIGPIPE is how a stage ends when a later one, such as `head`, has read enough.
    if status not in (0, 128 + signal.SIGPIPE, -signal.SIGPIPE) and not (fault and status < 0):
        raise InputError(f"the command `{name}` failed with status {status}. Try it in a shell.")
    if fault:
        raise fault
