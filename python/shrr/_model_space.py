"""A space of the library's own models, as the native module takes it."""

import json
import numbers
from typing import Any

from ._space import Blocks, Range, _each_block, _range_or_list


def blocks_as_json(blocks: Blocks) -> str:
    return json.dumps([{name: _values(name, given) for name, given in block.items()} for block in _each_block(blocks)])


def _values(name: str, given: Any) -> Any:
    values = _range_or_list(name, given)
    return _plain(given if values is None else values)


def _plain(value: Any) -> Any:
    if isinstance(value, Range):
        fields = {"from": value.low, "to": value.high, "log": bool(value.log), "steps": value.steps}
        return {key: _plain(field) for key, field in fields.items() if field is not None}
    if isinstance(value, list):
        return list(map(_plain, value))
    if isinstance(value, str | bool):
        return value
    if isinstance(value, numbers.Integral) and abs(int(value)) < 2**63:
        return int(value)
    if isinstance(value, numbers.Real) and abs(float(value)) < float("inf"):
        return float(value)
    raise ValueError(f"the space holds {value!r}; a model's parameter is a finite number, text, True or False")
