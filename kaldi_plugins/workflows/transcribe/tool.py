"""The body of ``transcribe``: many recordings, and their outputs."""

import logging
import os
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from kaldi_plugins.errors import InputError, OutputError
from kaldi_plugins.io.atomic import all_or_nothing
from kaldi_plugins.io.audio.plain_files import file_name_of, has_audio_ending
from kaldi_plugins.io.audio.recording import Recording
from kaldi_plugins.io.protection import protect, require_no_input
from kaldi_plugins.io.text import write_lines
from kaldi_plugins.options import option
from kaldi_plugins.run.audio import Source, open_inputs
from kaldi_plugins.run.tables import WorkerOptions
from kaldi_plugins.segment.tools.outputs import print_lines
from kaldi_plugins.workflows.recognisers import RecogniserError, RecogniserOptions, open_recogniser
from kaldi_plugins.workflows.transcribe.checkpoints import Checkpoints, default_work_dir
from kaldi_plugins.workflows.transcribe.formats import ENDINGS, WRITERS
from kaldi_plugins.workflows.transcribe.pipeline import TranscribeOptions, Transcriber
from kaldi_plugins.workflows.transcribe.transcript import Transcript

_log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class OutputOptions(WorkerOptions):
    srt: str | None = option(None, "File for SubRip subtitles; for several recordings, a folder")
    vtt: str | None = option(None, "File for WebVTT subtitles with voice tags; for several, a folder")
    json: str | None = option(
        None, "File for turns and words with times and confidences; for several, a folder"
    )
    textgrid: str | None = option(None, "File for Praat's TextGrid; for several, a folder")
    ctm: str | None = option(None, "File for all the words with times and confidences, as NIST's CTM")
    rttm: str | None = option(None, "File for all the speakers' turns, as NIST's RTTM")
    text: str | None = option(None, "File for Kaldi's text, a line for each recording")
    txt: str | None = option(None, "File for the text by turn, which is otherwise printed")
    work_dir: str | None = option(
        None, "Folder that keeps finished parts, to resume from; by default in ~/.cache, until the run ends"
    )
    allow_failures: bool = option(False, "Succeed even if the recogniser fails, as one job of many may")

    @property
    def files(self) -> dict[str, str]:
        return {name: path for name in WRITERS if (path := getattr(self, name))}

    def is_folder(self, name: str, count: int | None) -> bool:
        path = self.files[name]
        return (
            name in ENDINGS and path != "-" and (count != 1 or path.endswith(os.sep) or os.path.isdir(path))
        )

    def check(self, count: int | None) -> None:
        """Now, and not after hours of work."""
        seen: set[str] = set()
        for name, path in self.files.items():
            require_no_input(path)
            is_folder = self.is_folder(name, count)
            if has_audio_ending(path):
                raise OutputError(f"'{path}' looks like audio, but is given as the output --{name}")
            if name in ENDINGS and count != 1 and (path == "-" or os.path.isfile(path)):
                raise OutputError(f"the format {name} holds one recording; for several, give --{name}=FOLDER")
            if not is_folder and os.path.realpath(path) in seen:
                raise OutputError(f"'{path}' is given as two different outputs")
            if (
                not is_folder
                and not path.startswith("|")
                and (os.path.isdir(path) or not Path(path).parent.is_dir())
            ):
                raise OutputError(f"--{name}={path} must be a file in a folder that exists")
            seen.add(os.path.realpath(path))

    def write(self, transcripts: Sequence[Transcript], count: int | None) -> None:
        in_order = sorted(transcripts, key=lambda each: each.recording)
        with all_or_nothing():
            for name, path in self.files.items():
                if not self.is_folder(name, count):
                    write_lines(path, (line for each in in_order for line in WRITERS[name](each)))
                    continue
                os.makedirs(path, exist_ok=True)
                for each in transcripts:
                    write_lines(Path(path, file_name_of(each.recording, ENDINGS[name])), WRITERS[name](each))


def transcribe_files(
    names: Sequence[str], recognition: RecogniserOptions, options: TranscribeOptions, outputs: OutputOptions
) -> None:
    work_dir = Path(outputs.work_dir) if outputs.work_dir else default_work_dir()
    names = [f"scp:{name}/wav.scp" if os.path.isfile(f"{name}/wav.scp") else name for name in names]
    with open_inputs(names, track=options.track, earlier_outputs=[work_dir]) as inputs:
        recogniser = open_recogniser(recognition)
        for file in recogniser.files():
            protect(file)
        outputs.check(inputs.count)
        transcriber = Transcriber(recogniser, options, work_dir)
        # The workers take recordings if there are enough of them, and else parts of one at a time.
        across, within = (1, outputs.nj) if inputs.count and inputs.count < outputs.nj else (outputs.nj, 1)

        def process(source: Source, recording: Recording) -> tuple[Transcript, Checkpoints] | str:
            try:
                return transcriber(source, recording, within, progress=across == 1)
            except RecogniserError as error:
                if inputs.kind == "file":
                    raise
                return f"{source.name}: {error}"

        done, failed = [], []
        with closing(inputs.map(process, across, may_be_empty=outputs.allow_failures)) as results:
            for key, result in results:
                if isinstance(result, str):
                    _log.error("%s", result)
                    failed.append(key)
                else:
                    done.append(result)
                    if not outputs.txt and "-" not in outputs.files.values():
                        print_lines(WRITERS["txt"](result[0]))
        if not outputs.allow_failures:
            if not done:
                raise InputError("no file could be done")
            inputs.failed += failed
        transcripts = [transcript for transcript, _ in done]
        outputs.write(transcripts, inputs.count)
        if not all(each.has_word_times for each in transcripts) and outputs.files.keys() - {"txt", "text"}:
            _log.warning("the recogniser gives no word times, so words are spread evenly over their segments")
        if not outputs.work_dir and not inputs.failed:
            for _, checkpoints in done:
                checkpoints.remove()
