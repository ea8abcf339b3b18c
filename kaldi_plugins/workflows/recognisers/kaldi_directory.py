"""Where the parts of a Kaldi recogniser lie: in a recipe's ``exp/``, an online directory, or a Vosk model."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from kaldi_plugins.asr.experiment import Experiment
from kaldi_plugins.asr.kaldi_format import is_nnet3
from kaldi_plugins.asr.lang import Lang
from kaldi_plugins.errors import InputError
from kaldi_plugins.features.options import MfccOptions
from kaldi_plugins.io.kaldi.config import read_config
from kaldi_plugins.workflows.recognisers.interface import RecogniserOptions

# What nearly all of Kaldi's recipes for 16 kHz have.
_USUAL = {
    13: MfccOptions(use_energy=False),
    40: MfccOptions(use_energy=False, num_mel_bins=40, num_ceps=40, high_freq=-400),
}
_NO_EFFECT = ("allow-downsample", "allow-upsample", "debug-mel", "max-feature-vectors", "channel")
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class KaldiDirectory:
    root: Path
    experiment: Experiment
    graph: Path
    """The ``HCLG.fst``."""
    lang_dir: Path

    @classmethod
    def find(cls, name: str, options: RecogniserOptions) -> "KaldiDirectory":
        root = Path(name) if Path(name).is_dir() else Path(name).parent
        experiment = Experiment.find(root / "am" if (root / "am" / "final.mdl").exists() else name)
        graph = Path(options.graph or (root / "graph" if (root / "graph").is_dir() else root))
        if not graph.exists():
            raise InputError(f"--graph={graph} does not exist")
        if (graph / "HCLr.fst").exists() and not (graph / "HCLG.fst").exists():
            raise InputError(f"{graph} is a lookahead graph (HCLr.fst and Gr.fst); give one with an HCLG.fst")
        file = Path(experiment.graph_file(graph))
        if not (lang := next((each for each in (file.parent, graph) if (each / "words.txt").exists()), None)):
            raise InputError(f"there is no words.txt beside {file}; give --graph a directory that has one")
        return cls(root, experiment, file, lang)

    @cached_property
    def lang(self) -> Lang:
        return self.experiment.lang(self.lang_dir)

    @cached_property
    def is_nnet3(self) -> bool:
        return is_nnet3(self.experiment.model_file)

    def surrounding(self) -> Iterator[Path]:
        """The directory, and those above it as far as the recipe that has it in its ``exp/``."""
        path = self.root.absolute()
        yield path
        names = [parent.name for parent in path.parents]
        yield from path.parents[: names.index("exp") + 2] if "exp" in names else ()

    def mfcc_options(self, config: str | None, dim: int) -> MfccOptions:
        """``dim`` is the number of cepstra that the model is likely to take."""
        names = ["mfcc_hires.conf", "mfcc.conf"] if self.is_nnet3 else ["mfcc.conf"]
        places = (place / "conf" / name for place in self.surrounding() for name in names)
        if found := config or next((path for path in places if path.exists()), None):
            _log.debug("The features are those of %s", found)
            return read_config(found, MfccOptions, ignore=_NO_EFFECT)
        if dim not in _USUAL:
            raise InputError(f"{self.root} does not say how its features are made; give --mfcc-config")
        _log.warning(
            "%s has no conf/mfcc.conf; assuming Kaldi's usual %d MFCCs at 16 kHz, without energy. If it was "
            "trained on others, give --mfcc-config",
            self.root,
            dim,
        )
        return _USUAL[dim]
