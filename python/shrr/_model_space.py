"""A space of the library's own models, as the native module takes it."""

import json
from typing import Any

from ._space import (
    Blocks,
    Range,
    each_block,
    is_number,
    plain_number,
    range_fields,
    range_or_list,
    several,
    when_of,
    with_condition,
)


def blocks_as_json(blocks: Blocks) -> str:
    return json.dumps([{name: _values(name, given) for name, given in block.items()} for block in each_block(blocks)])


def _values(name: str, given: Any) -> Any:
    values = range_or_list(name, given)
    when = {parent: _plain(several(wanted)) for parent, wanted in when_of(given).items()}
    return with_condition(_plain(given if values is None else values), when)


def _plain(value: Any) -> Any:
    if isinstance(value, Range):
        return range_fields(value)
    if isinstance(value, list):
        return list(map(_plain, value))
    if isinstance(value, str | bool):
        return value
    if is_number(value):
        return plain_number(value)
    raise ValueError(f"the space holds {value!r}; a model's parameter is a finite number, text, True or False")
