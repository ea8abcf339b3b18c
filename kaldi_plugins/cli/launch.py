"""Finds a tool, runs it, and turns whatever the user can cause into one line and an exit status."""

import gc
import logging
import os
import re
import signal
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from types import FrameType

from kaldi_plugins import __version__
from kaldi_plugins.cli.tools import load_tool, module_names
from kaldi_plugins.errors import InputError

_PROGRAM = "kaldi-plugins"
_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
_RECOGNISER_PACKAGES = ("kaldi_decoder", "kaldialign", "kaldifst", "kaldilm")
_EXTRA_OF = {
    "espeakng_loader": "recipes",
    "matplotlib": "recipes",
    "pooch": "recipes",
    "torch": "train",
    "whisper_normalizer": "normalise",
}
_Context = Callable[[], AbstractContextManager[None]]
_log = logging.getLogger("kaldi_plugins")


class _TerminatedError(BaseException):
    """SIGTERM or SIGHUP, as an exception, so that temporary files are removed on the way out."""


class _Formatter(logging.Formatter):
    """Keys and paths come from the user's files, and must not break the line or drive the terminal."""

    def format(self, record: logging.LogRecord) -> str:
        kept = "\n\t" if record.levelno < logging.WARNING else ""
        return "".join(
            letter if letter.isprintable() or letter in kept else ascii(letter)[1:-1]
            for letter in super().format(record)
        )


def main() -> int:
    """The entry point of every installed command."""
    # Kaldi runs many jobs side by side. BLAS reads these when NumPy is imported, so they come first.
    if not any(name in os.environ for name in _THREAD_VARIABLES):
        os.environ.update(dict.fromkeys(_THREAD_VARIABLES, "1"))
    for number in signal.SIGTERM, signal.SIGHUP:
        if signal.getsignal(number) == signal.SIG_DFL:  # and not ignored, as under nohup
            signal.signal(number, _terminate)
    program = os.path.basename(sys.argv[0])
    arguments = [program, *sys.argv[1:]] if _may_be_a_tool(program) else sys.argv[1:]
    status = run(arguments, loading=_without_collection)
    if status - 128 in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        # A shell stops its loop or script only if we die of the signal.
        signal.signal(status - 128, signal.SIG_DFL)
        signal.raise_signal(status - 128)
    if status:  # Python would complain of a closed or full stdout once more, when it flushes at exit
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return status


def run(arguments: Sequence[str], loading: _Context = nullcontext) -> int:
    """Run ``TOOL ARGUMENTS...`` in this process, and return its exit status."""
    name = arguments[0] if arguments else "--help"
    _send_log_to_stderr(name if _may_be_a_tool(name) else _PROGRAM)
    try:
        _dispatch(name, arguments[1:], loading)
        sys.stdout.flush()
    except BrokenPipeError:
        return 128 + signal.SIGPIPE
    except (KeyboardInterrupt, _TerminatedError) as interruption:
        _log.error("interrupted")
        return 128 + (signal.SIGINT if isinstance(interruption, KeyboardInterrupt) else interruption.args[0])
    except (InputError, OSError, MemoryError) as error:
        _log.error("%s", _describe(error))
        return 1
    except ModuleNotFoundError as error:
        _log.error("%s", _describe_missing(error.name or str(error)))
        return 1
    finally:
        _log.handlers = []
    return 0


def _dispatch(name: str, arguments: Sequence[str], loading: _Context) -> None:
    if name == "help" and arguments:
        name, arguments = arguments[0], ["--help"]
    if name in ("--help", "-h", "help"):
        from kaldi_plugins.cli.overview import overview

        print(overview())
    elif name == "--version":
        print(__version__)
    else:
        with loading():
            tool = load_tool(name, arguments)
        if not tool:
            from kaldi_plugins.cli.overview import suggestion

            _send_log_to_stderr(_PROGRAM)
            hint = " (a stage in a file needs --plugin=FILE)" if _may_be_a_tool(name) else ""
            raise InputError(f"there is no tool '{name}'; {suggestion(name)}{hint}")
        tool.run(arguments)


def _may_be_a_tool(name: str) -> bool:
    """Without importing anything. A stage's tools are known by their verbs."""
    return name in module_names() or re.fullmatch(r"(apply|train|compute)-[a-z0-9-]+", name) is not None


@contextmanager
def _without_collection() -> Iterator[None]:
    """Modules live as long as we do, so looking through them for garbage, now and at exit, is time lost."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def _describe(error: Exception) -> str:
    text = str(error)
    if isinstance(error, OSError) and error.strerror:
        from kaldi_plugins.io.streams import is_full_disk, stdout_can_fill

        text = f"{error.filename}: {error.strerror}" if error.filename else error.strerror
        if is_full_disk(error):
            text += ", on standard output or in $TMPDIR" if stdout_can_fill() else ", in $TMPDIR"
    elif isinstance(error, MemoryError):
        text = f"out of memory. {text}"
    return text


def _describe_missing(module: str) -> str:
    package = module.partition(".")[0]
    if package in _RECOGNISER_PACKAGES:
        return f"{package} is missing; only the recogniser and the scoring need it, see docs/install.md"
    extra = _EXTRA_OF.get(package)
    return (
        f"{module} is missing; install kaldi-plugins with its {f'{extra} extra' if extra else 'dependencies'}"
    )


def _send_log_to_stderr(name: str) -> None:
    logging.addLevelName(logging.INFO, "LOG")
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(_Formatter(f"%(levelname)s ({name}): %(message)s"))
    _log.handlers = [handler]
    _log.setLevel(logging.INFO)


def _terminate(number: int, _frame: FrameType | None) -> None:
    raise _TerminatedError(number)
