"""What a tool knows of its features, for ``htk:`` to write them in the right order and with their period."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from kaldi_plugins.errors import InputError
from kaldi_plugins.features import traces
from kaldi_plugins.features.description import Description
from kaldi_plugins.features.etsi import EtsiOptions
from kaldi_plugins.features.options import MelOptions, MfccOptions
from kaldi_plugins.features.provenance import Stored
from kaldi_plugins.io.htk.parameters import Kind, read_htk
from kaldi_plugins.io.htk.tables import HtkForm, Origin, read_htk_script
from kaldi_plugins.io.kaldi.specifiers import parse_rspecifier
from kaldi_plugins.io.kaldi.table_reader import read_foreign_value, read_values
from kaldi_plugins.options import build_options


def computed_with(settings: MelOptions) -> Origin:
    output = getattr(settings, "output", "mfcc" if isinstance(settings, MfccOptions) else "fbank")
    base = "MFCC" if output == "mfcc" else "FBANK" if getattr(settings, "use_log_fbank", True) else "MELSPEC"
    level = "_E" if settings.use_energy else "_0" if output == "mfcc" else ""
    kind = Kind() if output == "envelope" else Kind.parse(base + level)
    return Origin(kind, settings.htk_compat, round(1e4 * settings.frame_shift))


def origin_of(rspecifier: str, *, htk_in: bool = False) -> Origin:
    """By a table's first HTK file, or by what the steps left beside its archives. A pipe tells nothing."""
    specifier = parse_rspecifier(rspecifier)
    with suppress(InputError, OSError, StopIteration):  # left for the reading proper to report
        if not traces.is_rereadable(Path(specifier.name)):
            return Origin(is_ordered=htk_in)
        if htk_in:
            _, first = next(read_values(rspecifier, read_htk))
            return Origin(first.kind, True, first.period or None)
        if specifier.htk is not None:
            first = read_foreign_value(Path(next(read_htk_script(specifier.name)).source), read_htk)
            return Origin(HtkForm.parse(specifier.htk).kind or first.kind, False, first.period or None)
        if table := Stored.behind(rspecifier):
            columns = table.sample().shape[1]
            return _described(traces.of_archive(table.archives[0], table.directory, columns), columns)
    return Origin(is_ordered=htk_in)


def _described(description: Description, columns: int) -> Origin:
    if description.flags is None:
        return Origin()
    if description.commands and description.commands[0].startswith("compute-etsi-feats"):
        return Origin(Kind.parse(build_options(EtsiOptions, description.flags).htk_kind), is_ordered=True)
    if options := description.options():
        origin = computed_with(options)
        return origin if description.width == columns else replace(origin, kind=None)
    return Origin(period=round(1e4 * description.frame_shift))
