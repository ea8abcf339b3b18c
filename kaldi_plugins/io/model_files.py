"""Model files: ``.npz`` archives with a kind, a format version and the settings that they were trained on."""

import json
import math
import zipfile
from collections.abc import Mapping
from dataclasses import dataclass
from io import BytesIO
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from kaldi_plugins.errors import InputError, blame
from kaldi_plugins.io.limits import MAX_MODEL_BYTES, MAX_PARAMETER
from kaldi_plugins.io.streams import FileName, open_input, open_output
from kaldi_plugins.options import Options, flag_name, flags_of, format_value

OptionsT = TypeVar("OptionsT", bound=Options)
Settings = Mapping[str, Any]
"""Plain values that JSON can hold, by the name of their option."""


@dataclass(frozen=True)
class ModelFile:
    name: str
    version: int
    settings: dict[str, Any]
    arrays: dict[str, NDArray[Any]]

    def array(self, key: str, ndim: int, *, low: float = -MAX_PARAMETER) -> NDArray[Any]:
        """Numbers that the model must have, with that number of axes, and none below ``low`` or absurd."""
        array = self._of_kind(key, ndim, "biuf")
        if array.size and not low <= float(array.min()) <= float(array.max()) <= MAX_PARAMETER:
            raise self._refusal(key)
        return array

    def text(self, key: str, ndim: int) -> Any:
        """A string if ``ndim`` is 0, and else a list of them."""
        return self._of_kind(key, ndim, "U").tolist()

    def options(self, kind: type[OptionsT]) -> OptionsT:
        """The settings, which must all be options of this class, checked as on a command line."""
        flags = {flag.field: flag for flag in flags_of(kind).values()}

        def checked(field: str, value: Any) -> Any:
            if value is None and flags[field].default is None:
                return None
            return flags[field].parse(repr(value) if isinstance(value, float) else format_value(value))

        try:
            return kind(**{field: checked(field, value) for field, value in self.settings.items()})
        except (InputError, KeyError):
            raise InputError(f"{self.name}: its settings are damaged") from None

    def _of_kind(self, key: str, ndim: int, kinds: str) -> NDArray[Any]:
        array = self.arrays.get(key)
        if array is None or array.ndim != ndim:
            raise self._refusal(key)
        if array.dtype.kind not in kinds and (array.size or array.dtype != float):  # [] is saved as floats
            raise self._refusal(key)
        return array.astype(array.dtype.newbyteorder("="), copy=False)

    def _refusal(self, key: str) -> InputError:
        return InputError(f"{self.name}: its '{key}' is missing or damaged")


@dataclass(frozen=True)
class ModelFormat:
    """One kind of model. Raise ``version`` when its arrays change meaning, and keep reading the old ones."""

    kind: str
    version: int

    def save(self, name: FileName, arrays: Mapping[str, ArrayLike], settings: Settings) -> None:
        header = {
            "kind": self.kind,
            "format_version": self.version,
            "settings": json.dumps(dict(settings), sort_keys=True),
        }
        contents: dict[str, Any] = {**header, **arrays}
        buffer = BytesIO()
        np.savez(buffer, **contents)
        with open_output(name) as stream:
            stream.write(buffer.getvalue())

    def load(self, name: FileName) -> ModelFile:
        with open_input(name) as stream:
            return self.parse(stream.read(), str(name))

    def is_kind_of(self, data: bytes) -> bool:
        """Whether a file's contents are a model of this kind, where several would do."""
        try:
            return _unpack(data, self.kind)[0] == self.kind
        except InputError:
            return False

    def parse(self, data: bytes, name: str) -> ModelFile:
        with blame(name):
            kind, version, settings, arrays = _unpack(data, self.kind)
            if kind != self.kind:
                raise InputError(f"it is a {kind} model, where a {self.kind} model is needed")
            if version > self.version:
                raise InputError(
                    f"it has format version {version}, and this release reads up to {self.version}; "
                    "upgrade kaldi-plugins"
                )
        return ModelFile(name, version, settings, arrays)


def require_same_settings(trained: Settings, given: Settings) -> None:
    """Refuse features whose settings differ from a model's, where both name the setting."""
    for key in trained:
        if key in given and trained[key] != given[key]:
            flag = f"--{flag_name(key)}"
            raise InputError(
                f"the model was trained with {flag}={format_value(trained[key])}, but these features have "
                f"{flag}={format_value(given[key])}; use the same settings, or train again"
            )


def _unpack(data: bytes, wanted: str) -> tuple[str, int, dict[str, Any], dict[str, NDArray[Any]]]:
    try:
        with zipfile.ZipFile(BytesIO(data)) as archive:
            if (size := sum(member.file_size for member in archive.infolist())) > MAX_MODEL_BYTES:
                raise InputError(f"its header claims an absurd size, {size} bytes; the file is damaged")
            arrays = {key.removesuffix(".npy"): _read_array(archive.read(key)) for key in archive.namelist()}
        kind, version = str(arrays.pop("kind")), int(arrays.pop("format_version"))
        return kind, version, dict(json.loads(str(arrays.pop("settings")))), arrays
    except (InputError, MemoryError):
        raise
    except Exception:  # zipfile, its codecs, NumPy and json have a dozen kinds between them
        raise InputError(f"it is not a {wanted} model of kaldi-plugins, or is damaged") from None


def _read_array(data: bytes) -> NDArray[Any]:
    """One ``.npy`` file. NumPy would allocate what the header claims before it looks for the data."""
    stream, npy = BytesIO(data), np.lib.format
    read_header = npy.read_array_header_1_0 if npy.read_magic(stream) == (1, 0) else npy.read_array_header_2_0
    shape, _, dtype = read_header(stream)
    if dtype.hasobject:
        raise InputError("it holds a Python pickle, which could run code and is never read")
    if math.prod(max(length, 1) for length in shape) * max(dtype.itemsize, 1) > MAX_MODEL_BYTES or (
        math.prod(shape) * dtype.itemsize > len(data)
    ):
        raise InputError(f"its header claims an absurd size, {shape}; the file is damaged")
    return npy.read_array(BytesIO(data), allow_pickle=False)
