"""Kaldi's config files: one ``--name=value`` a line, with ``#`` comments."""

from collections.abc import Collection, Mapping

from kaldi_plugins.errors import InputError, blame
from kaldi_plugins.io.streams import FileName
from kaldi_plugins.io.text import read_lines
from kaldi_plugins.options import Flag, OptionsT, build_options, flag_name, flags_of


def split_flag(argument: str) -> tuple[str, str | None]:
    """``("num-ceps", "13")`` from ``--num_ceps=13``. The value is None for a bare flag."""
    name, equals, value = argument[2:].partition("=")
    return flag_name(name.strip()), value.strip() if equals else None


def find_flag(name: str, flags: Mapping[str, Flag]) -> Flag:
    if name not in flags:
        import difflib

        close = difflib.get_close_matches(name, flags, n=1)
        remedy = f"did you mean --{close[0]}?" if close else "see --help"
        raise InputError(f"unknown option --{name}; {remedy}")
    return flags[name]


def read_flags(name: FileName, flags: Mapping[str, Flag], ignore: Collection[str] = ()) -> dict[str, str]:
    """The text of each flag that a config file sets."""
    given: dict[str, str] = {}
    for line in read_lines(name):
        text = line.text.partition("#")[0].strip()
        if not text:
            continue
        with blame(line.place):
            given |= parse_flag(text, flags, ignore)
    return given


def parse_flag(text: str, flags: Mapping[str, Flag], ignore: Collection[str] = ()) -> dict[str, str]:
    """The name and checked value in ``--name=value``; nothing if it is to be ignored."""
    if not text.startswith("--"):
        raise InputError(f"expected --name=value, found '{text}'")
    key, value = split_flag(text)
    if key in ignore and key not in flags:
        return {}
    flag = find_flag(key, flags)
    if value is None and not flag.is_switch:
        raise InputError(f"--{key} needs a value, as in --{key}=VALUE")
    flag.parse(value or "")
    return {key: value or ""}


def read_config(name: FileName, options: type[OptionsT], *, ignore: Collection[str] = ()) -> OptionsT:
    """Options from a config file, as in ``read_config("conf/mfcc.conf", MfccOptions)``.

    A flag that the class does not have is an error, unless ``ignore`` names it.
    """
    given = read_flags(name, flags_of(options), ignore)
    with blame(str(name)):
        return build_options(options, given)
