"""The shell commands that Kaldi's syntax asks for with ``|``, and the switch that turns them off."""

import os
import re
import signal
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from io import BufferedReader
from typing import TYPE_CHECKING, BinaryIO, cast

from kaldi_plugins.errors import InputError
from kaldi_plugins.io.encodings import spelling_on_disk
from kaldi_plugins.io.kaldi.specifiers import is_specifier

if TYPE_CHECKING:
    from subprocess import Popen

SWITCH = "KALDI_PLUGINS_ALLOW_COMMANDS"

_WORD = re.compile(r"""(?<=')[^']+(?=')|(?<=")[^"]+(?=")|[^\s'"]+""")
# A pipe, and all else that may hold a bar: quotes, escapes, expansions, tests, patterns and other operators.
_SHELL_TOKEN = re.compile(
    r"""\$'(?:\\.|[^'\\])*' | '[^']*' | "(?:\\.|\$\([^()]*\)|[^"\\])*" | \\. | \$\{[^}]*\} | \(\(.*?\)\)
    | \$\[[^]]*\] | \[\[\s.*?\s\]\] | \bcase\s.*\besac\b | <<(?!<).* | >\| | \|[|&]?""",
    re.VERBOSE | re.DOTALL,
)
_arguments: ContextVar[Sequence[str] | None] = ContextVar("arguments", default=None)


@contextmanager
def command_line(arguments: Sequence[str]) -> Iterator[None]:
    """Take these arguments, in place of ``sys.argv``, as what the user typed."""
    token = _arguments.set(arguments)
    try:
        yield
    finally:
        _arguments.reset(token)


@contextmanager
def commands_off() -> Iterator[None]:
    """Run only what the user typed. The environment carries this to the tools that we start."""
    before = os.environ.get(SWITCH)
    os.environ[SWITCH] = "false"
    try:
        yield
    finally:
        del os.environ[SWITCH]
        if before is not None:
            os.environ[SWITCH] = before


@contextmanager
def command_output(name: str) -> Iterator[BufferedReader]:
    """What ``command |`` prints."""
    command = name.strip()[:-1].strip()
    with _start(name, command, is_source=True) as process:
        stream = cast(BufferedReader, process.stdout)
        try:
            yield stream
        except BaseException as error:
            # Data that stops short is the symptom; a command that failed is the cause.
            if isinstance(error, InputError) and not stream.peek(1):
                _require_success(command, process.wait())
            process.terminate()
            raise
    _require_success(command, process.returncode)


@contextmanager
def command_input(name: str) -> Iterator[BinaryIO]:
    """A stream that ``| command`` reads."""
    command = name.strip()[1:].strip()
    process = _start(name, command, is_source=False)
    stream = cast(BinaryIO, process.stdin)

    def finish() -> int:
        with suppress(BrokenPipeError):
            stream.close()
        return process.wait()

    try:
        yield stream
        stream.flush()
    except BrokenPipeError:
        _require_success(command, finish())
        raise
    finally:
        finish()
    _require_success(command, process.returncode)


def require_permission(name: str) -> None:
    """Refuse a command from a list or a config, if those are turned off."""
    # Any value but a clear yes is a no, so that a misspelt "false" is still safe.
    if os.environ.get(SWITCH, "").lower() not in ("", "true", "t", "1") and not is_typed(name):
        raise InputError(
            f"'{name.strip()}' is a command, and was not run: --allow-commands or {SWITCH} is false"
        )


def _start(name: str, command: str, *, is_source: bool) -> "Popen[bytes]":
    import shutil
    from subprocess import DEVNULL, PIPE, Popen

    require_permission(name)
    script = _WORD.sub(lambda word: spelling_on_disk(word[0]), command)
    # With pipefail, a failure early in `a | b |` is not hidden by the success of b.
    bash = shutil.which("bash")
    shell = [bash, "-o", "pipefail"] if bash else ["/bin/sh"]
    if not is_source:
        return Popen([*shell, "-c", script], stdin=PIPE)
    if bash:
        script = _with_relays(script)
    # A command in a list must not eat our input, which may well be the rest of that list.
    return Popen([*shell, "-c", script], stdin=None if is_typed(name) else DEVNULL, stdout=PIPE)


def _with_relays(script: str) -> str:
    """Put a cat into each pipe, so that a writer is not blamed when its reader has had enough.

    ffmpeg and Python then fail like any bad decoder, but the cat dies of SIGPIPE, and as the last command to
    fail it gives the pipeline its status.
    """
    return _SHELL_TOKEN.sub(lambda token: "| command -p cat |" if token[0] == "|" else token[0], script)


def is_typed(name: str) -> bool:
    """Whether it is a whole argument, a flag's value, or a file in a specifier that is one of these."""
    arguments = _arguments.get()
    for argument in sys.argv[1:] if arguments is None else arguments:
        value = argument.partition("=")[2] if argument.startswith("--") else argument
        forms = [value]
        if is_specifier(value):
            prefix, _, files = value.partition(":")
            forms = files.split(",", 1) if "ark" in prefix and "scp" in prefix else [files]
        if name.strip() in map(str.strip, forms):
            return True
    return False


def _require_success(command: str, status: int) -> None:
    # SIGPIPE only means that a later command had read all that it wanted.
    if status not in (0, -signal.SIGPIPE, 128 + signal.SIGPIPE):
        raise InputError(f"the command '{command}' failed with status {status}") from None
