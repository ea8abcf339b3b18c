"""Finding a Whisper model, and converting it once from Hugging Face's form to CTranslate2's."""

import hashlib
import logging
import os
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

from kaldi_plugins.errors import InputError
from kaldi_plugins.workflows.recognisers.interface import RecogniserError, require_extra

_log = logging.getLogger(__name__)
_COPIED = ("tokenizer.json", "preprocessor_config.json")


def converted_model(name: str) -> Path:
    """The folder of ``model.bin``, for a name on Hugging Face or a folder of either form."""
    source = Path(name) if os.path.isdir(name) else _downloaded(name)
    if missing := [file for file in ("config.json", "tokenizer.json") if not (source / file).exists()]:
        raise InputError(f"{name} is not a whole Whisper model: it has no {missing[0]}")
    if (source / "model.bin").exists():
        return source
    files = sorted((p.name, p.stat().st_size, p.stat().st_mtime_ns) for p in source.iterdir() if p.is_file())
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "kaldi-plugins", "whisper")
    folder = cache / hashlib.sha256(ascii([source.resolve(), files]).encode()).hexdigest()[:16]
    if not folder.exists():
        _convert(name, source, folder)
    return folder


def _downloaded(name: str) -> Path:
    from huggingface_hub import snapshot_download

    if name.count("/") != 1 or name.startswith((".", "/")):
        raise InputError(f"there is no folder {name}; a model's name is like openai/whisper-base")
    patterns = ["*.json", "*.txt", "model.safetensors", "model-*.safetensors", "model.bin"]
    with suppress(OSError, ValueError):  # a model that is here needs no network
        folder = Path(snapshot_download(name, allow_patterns=patterns, local_files_only=True))
        forms = ["model.bin", "tokenizer.json"], ["model.safetensors", "generation_config.json", *_COPIED]
        if any(all((folder / file).exists() for file in form) for form in forms):
            return folder
    try:
        return Path(snapshot_download(name, allow_patterns=patterns))
    except Exception as error:  # its HTTP library's errors share no other base
        cause = str(error).strip().partition("\n")[0]
        raise InputError(f"{name} is no folder, and Hugging Face did not give it: {cause}") from None


def _convert(name: str, source: Path, folder: Path) -> None:
    """In a process of its own, so that PyTorch's memory and threads are gone before workers fork."""
    require_extra("whisper", "transformers", "torch")
    _log.info("Converting %s to 8 bits, once, into %s", name, folder)
    folder.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
        made = Path(scratch, "model")
        command = [sys.executable, "-m", "ctranslate2.converters.transformers", "--quantization=int8"]
        command += [f"--model={source}", f"--output_dir={made}", "--copy_files"]
        command += [file for file in _COPIED if (source / file).exists()]
        run = subprocess.run(command, capture_output=True, text=True, errors="replace")
        if run.returncode:
            raise RecogniserError.of(f"whisper:{name}", "could not be converted", run.stderr)
        try:
            made.rename(folder)
        except OSError:
            if not folder.exists():  # else another job was quicker
                raise
