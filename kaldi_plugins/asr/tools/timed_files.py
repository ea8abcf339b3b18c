"""What the tools that score a CTM against an STM share."""

import logging
import os
from dataclasses import dataclass

from kaldi_plugins.asr.glm import apply_glm
from kaldi_plugins.io.nist.ctm import CtmEntry, read_ctm
from kaldi_plugins.io.nist.timed import Region, StmSegment, read_stm, read_uem
from kaldi_plugins.options import Options, option

_log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class StmOptions(Options):
    uem: str | None = option(None, "UEM file of the only regions to score")
    optional_words: bool = option(False, "A word in parentheses is right if it is left out, as in sclite -D")
    fragments: bool = option(
        False, "A fragment such as 'th-' matches any word that starts so, as in sclite -F"
    )
    glm: str | None = option(None, "GLM file whose rules rewrite both sides first; empty for none")

    def read(self, stm: str, ctm: str) -> tuple[list[StmSegment], list[CtmEntry], list[Region] | None]:
        references, words = read_stm(stm), read_ctm(ctm)
        beside = os.path.join(os.path.dirname(stm), "glm")
        if self.glm:
            references, words = apply_glm(self.glm, references, words)
        elif self.glm is None and os.path.isfile(stm) and os.path.isfile(beside):
            _log.warning(
                "the rules of %s are not applied; for the figures of Kaldi's scoring, give --glm=%s "
                "--optional-words --fragments",
                *[beside] * 2,
            )
        return references, words, read_uem(self.uem) if self.uem else None
