"""The flags that say which features go into and come out of the normalisation and compensation tools."""

import logging
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

from kaldi_plugins.errors import InputError, blame
from kaldi_plugins.features.description import Description
from kaldi_plugins.features.options import FbankOptions, MfccOptions
from kaldi_plugins.features.provenance import Finding, Stored, describe
from kaldi_plugins.io.kaldi.config import read_flags
from kaldi_plugins.io.model_files import Settings
from kaldi_plugins.options import Options, StandardOptions, build_options, flags_of, option
from kaldi_plugins.robust.space import FeatureKind, FeatureSpace
from kaldi_plugins.stages.runner.extraction import ExtractionOptions

_log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class SpaceOptions(Options):
    mfcc_config: str | None = option(
        None, "Your conf/mfcc.conf, which describes the mel bank, the DCT and the lifter"
    )
    fbank_config: str | None = option(None, "Your conf/fbank.conf, for filter banks that are to stay such")
    input: Literal["mfcc", "fbank"] | None = option(
        None, "Kind of the features that are read [what their files say, else mfcc]"
    )
    extra_columns: int | None = option(
        None, "Columns at the end to pass through, such as pitch [what their files say, else 0]", low=0
    )
    output: Literal["mfcc", "fbank"] | None = option(
        None, "Kind of those that are written [mfcc with --input or --mfcc-config, else the input's]"
    )
    data_dir: str | None = option(
        None, "Data directory whose files say what the features are, for input that comes through a pipe"
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.fbank_config and (self.mfcc_config or self.input == "mfcc"):
            raise InputError("--fbank-config goes neither with --mfcc-config nor with --input=mfcc")

    def _given(self) -> Description:
        """What the user says of the features."""
        kind = "fbank" if self.fbank_config else self.input
        if not (config := self.mfcc_config or self.fbank_config):
            return Description(kind=kind, source=f"--input={kind}")
        known = flags_of(MfccOptions) | flags_of(FbankOptions)
        flags = read_flags(config, known, ignore=flags_of(ExtractionOptions) | flags_of(StandardOptions))
        return Description(kind=kind, flags=flags, source=config, for_cepstra=bool(self.mfcc_config))

    def space(
        self, trained: Settings | None = None, rspecifier: str | None = None, *, writes: bool = False
    ) -> FeatureSpace:
        """Input of which nothing is known is taken to be like a model's, if that was ``trained`` on MFCCs.

        The files of ``rspecifier`` are looked into, unless there is a ``--data-dir``.
        """
        found, doubts, objection = self.describe(rspecifier)
        kind, options, mfcc = _kind_of(found), found.options(), None
        if isinstance(options, MfccOptions):
            mfcc = options
        elif options and found.flags is not None:
            count = str(min(options.num_mel_bins, MfccOptions.num_ceps))
            with blame(found.source):
                mfcc = build_options(MfccOptions, {"num-ceps": count, **found.flags})
        elif trained and trained.get("input") == (found.kind or kind) == "mfcc":
            fields = [flag.field for flag in flags_of(MfccOptions).values()]
            mfcc = MfccOptions(**{field: trained[field] for field in fields if field in trained})
            doubts.append(
                "there is no --mfcc-config; assuming MFCCs like those that the model was trained on, with "
                + ("the log energy" if mfcc.use_energy else "C0 and not the log energy (--use-energy=false)")
            )
        output = self.output_of(found)
        if writes and kind != output and not (self.output or found.for_cepstra):
            doubts.append("filter banks go in and MFCCs come out; --output=fbank keeps the bands")
        for doubt in doubts:
            _log.warning("%s", doubt)
        return FeatureSpace(
            input=kind,
            output=output,
            mfcc=mfcc,
            fbank=options if isinstance(options, FbankOptions) else None,
            extra_columns=found.extra_columns,
            no_spectrum=_why_no_spectrum(found, objection),
        )

    def describe(self, rspecifier: str | None = None) -> Finding:
        """What the input is."""
        given = self._given()
        if self.data_dir:
            return describe(Stored.in_directory(Path(self.data_dir)), given, self.extra_columns)
        # A bare --input stands for Kaldi's default cepstra, whatever config the input had.
        if (
            rspecifier
            and (given.flags is not None or not self.input)
            and (table := Stored.behind(rspecifier))
        ):
            return describe(table, given, self.extra_columns, may_assume=False)
        if self.input == "fbank" and given.for_cepstra:  # its --use-energy is about the cepstra
            given = replace(given, flags={**(given.flags or {}), "use-energy": "false"})
        return Finding(replace(given, kind=given.kind or "mfcc", extra_columns=self.extra_columns or 0), [])

    def output_of(self, found: Description) -> FeatureKind:
        """Filter banks stay such, unless they come as the spectra of an MFCC config."""
        are_spectra = not self.fbank_config and (self.input or self.mfcc_config or found.for_cepstra)
        return self.output or ("mfcc" if are_spectra else _kind_of(found))

    @property
    def asks_for_a_kind(self) -> bool:
        return bool(self.mfcc_config or self.fbank_config or self.output)


def _kind_of(found: Description) -> FeatureKind:
    return "fbank" if found.kind == "fbank" else "mfcc"


def _why_no_spectrum(found: Description, objection: str | None) -> str | None:
    if objection:
        return (
            f"{objection}; give their own --mfcc-config or --fbank-config, or --input={found.kind} to insist"
        )
    if found.kind in (None, "mfcc", "fbank"):
        return None
    name = "PLP" if found.kind == "plp" else f"neither MFCCs nor filter banks, but '{found.kind}'"
    return (
        f"these features are {name} (by {found.source}), which give no mel spectrum; make MFCCs or filter "
        "banks, or only normalise them, with apply-cepstral-norm and no codebook"
    )
