"""YAML as people write it, without the forms that surprise or explode."""

import re
from typing import Any

import yaml

from dtar.errors import InputError

MAX_VALUES = 10_000
MAX_DEPTH = 20


class _Loader(yaml.SafeLoader):
    """Reads 3e-4 as a number and 053 as 53, which YAML 1.1 takes for text and for octal."""


def _whole_number(loader: _Loader, node: yaml.ScalarNode) -> int:
    if re.fullmatch(r"[-+]?\d+", text := loader.construct_scalar(node)):
        return int(text)
    return loader.construct_yaml_int(node)


def _truth(loader: _Loader, node: yaml.ScalarNode) -> bool | str:
    """NO is Norway. A key that takes true or false still reads that text as false."""
    return "NO" if node.value == "NO" else loader.construct_yaml_bool(node)


_Loader.add_constructor("tag:yaml.org,2002:bool", _truth)
_Loader.add_constructor("tag:yaml.org,2002:int", _whole_number)
_Loader.add_implicit_resolver(
    "tag:yaml.org,2002:float",
    re.compile(r"[-+]?(\d+\.?\d*|\.\d+)[eE][-+]?\d+$"),
    list("-+0123456789."),
)


def parse_yaml(text: str, origin: str) -> Any:
    """The value of `text`. `origin` names it in messages."""
    try:
        loader = _Loader(text)
        root = loader.get_single_node()
        if root is None:
            return None
        _check_shape(root, origin)
        return loader.construct_document(root)
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise InputError(f"{origin}{line}: not valid YAML: {error.problem}.") from None
    except InputError:
        raise
    except RecursionError:
        raise InputError(f"{origin}: nested more than {MAX_DEPTH} levels deep.") from None
    except (yaml.YAMLError, ValueError, LookupError, AttributeError) as error:
        # PyYAML lets these through for impossible dates and for values that defy their tag.
        raise InputError(f"{origin}: not valid YAML: {str(error).splitlines()[0]}.") from None


def _check_shape(root: yaml.Node, origin: str) -> None:
    """Refuses repeated keys, and aliases that expand past the limits."""
    waiting = [(root, 0)]
    for _ in range(MAX_VALUES):
        if not waiting:
            return
        node, depth = waiting.pop()
        if depth > MAX_DEPTH:
            raise InputError(f"{origin}: nested more than {MAX_DEPTH} levels deep.")
        if isinstance(node, yaml.SequenceNode):
            waiting += [(child, depth + 1) for child in node.value]
        elif isinstance(node, yaml.MappingNode):
            _check_keys(node, origin)
            waiting += [(child, depth + 1) for _, child in node.value]
    raise InputError(f"{origin}: expands to more than {MAX_VALUES:,} values; a config has few.")


def _check_keys(mapping: yaml.MappingNode, origin: str) -> None:
    seen = set()
    for key, _ in mapping.value:
        place = f"{origin}, line {key.start_mark.line + 1}"
        if not isinstance(key, yaml.ScalarNode):
            raise InputError(f"{place}: a key must be a name.")
        if key.value in seen:
            raise InputError(f"{place}: {key.value!r} is given twice. Keep one.")
        seen.add(key.value)
