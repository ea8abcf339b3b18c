"""YAML files, in the same encodings as all other text. Only plain values are built, so none runs code."""

from collections import Counter
from typing import Any

from kaldi_plugins.errors import InputError
from kaldi_plugins.io.streams import FileName
from kaldi_plugins.io.text import read_untrimmed_lines


def read_yaml(name: FileName) -> Any:
    import yaml

    class Loader(yaml.SafeLoader):
        def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
            # PyYAML would keep the last of two entries, and say nothing.
            for key, count in Counter(key.value for key, _ in node.value).items():
                if count > 1:
                    raise InputError(f"{name}: duplicate key '{key}'")
            return super().construct_mapping(node, deep)

    text = "\n".join(line.text.rstrip(" \t") for line in read_untrimmed_lines(name))
    try:
        return yaml.load(text, Loader)
    except InputError:
        raise
    except yaml.MarkedYAMLError as error:
        line = f" (line {error.problem_mark.line + 1})" if error.problem_mark else ""
        raise InputError(f"{name}: it is not YAML: {error.problem}{line}") from None
    except Exception as error:  # PyYAML lets through whatever int(), date() or its own stack raises
        raise InputError(f"{name}: it is not YAML: {' '.join(str(error).split())}") from None
