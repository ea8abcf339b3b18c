"""YAML files, as plain data."""

from typing import Any

from kaldi_plugins.errors import InputError
from kaldi_plugins.io.streams import FileName, open_input


def read_yaml(name: FileName) -> Any:
    import yaml

    with open_input(name) as stream:
        try:
            return yaml.safe_load(stream)
        except yaml.YAMLError as error:
            raise InputError(f"{name}: it is not YAML: {' '.join(str(error).split())}") from None
