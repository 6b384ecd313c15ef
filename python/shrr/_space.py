"""Parameters as Python writes them, and the way back from an arm's parameters to Python's values."""

import json
import math
import numbers
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, TypeAlias

Block: TypeAlias = Mapping[str, Any]
Blocks: TypeAlias = Block | Sequence[Block]

# A distribution that no range can express is searched at so many of its quantiles.
_QUANTILES = 100
_LONGEST_LABEL = 60


@dataclass(frozen=True)
class Range:
    """Any value from `low` to `high`, both included; whole ones if both ends are `int`.

    With `log`, ratios matter rather than differences. With `steps`, only that many evenly spaced values are tried.
    """

    low: float
    high: float
    _: KW_ONLY
    log: bool = False
    steps: int | None = None

    def __post_init__(self) -> None:
        if not (_is_number(self.low) and _is_number(self.high)):
            raise ValueError(f"a Range runs from {self.low!r} to {self.high!r}; both ends must be finite numbers")


class Space:
    """Blocks of parameters. A value that is no number goes to the search as a label, and comes back as itself."""

    def __init__(self, blocks: Blocks) -> None:
        self._labelled: dict[str, dict[str, Any]] = defaultdict(dict)
        written = [
            {name: self._written(name, values) for name, values in block.items()} for block in _each_block(blocks)
        ]
        self.json = json.dumps(written)

    def params(self, written: Mapping[str, Any]) -> dict[str, Any]:
        return {name: self._labelled[name][it] if isinstance(it, str) else it for name, it in written.items()}

    def _written(self, name: str, given: Any) -> Any:
        values = _range_or_list(name, given)
        if isinstance(values, Range):
            return _range_fields(values)
        if values is None:
            return _plain_number(given) if _is_number(given) else self._label(name, given)
        if all(map(_is_number, values)):
            return [_plain_number(value) for value in values]
        return [self._label(name, value) for value in values]

    def _label(self, name: str, value: Any) -> str:
        taken = self._labelled[name]
        text = value if isinstance(value, str) else getattr(value, "__name__", repr(value))
        stem = " ".join(text.split())[:_LONGEST_LABEL]
        label, copies = stem, 1
        while label in taken and taken[label] is not value:
            copies += 1
            label = f"{stem}#{copies}"
        taken[label] = value
        return label


def to_toml(blocks: Blocks) -> str:
    """A space of the library's own models, as its file would have it."""
    lines = []
    for block in _each_block(blocks):
        lines.append("[[arms]]")
        for name, given in block.items():
            values = _range_or_list(name, given)
            lines.append(f"{_toml_value(name)} = {_toml_value(given if values is None else values)}")
    return "\n".join(lines)


def _toml_value(value: Any) -> str:
    if isinstance(value, Range):
        return "{ " + ", ".join(f"{key} = {_toml_value(it)}" for key, it in _range_fields(value).items()) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(_toml_value, value)) + "]"
    if _is_number(value):
        return repr(_plain_number(value))
    if isinstance(value, str | bool):
        return json.dumps(value, ensure_ascii=False)
    raise ValueError(f"the space holds {value!r}; a model's parameter is a finite number, text, True or False")


def _each_block(blocks: Blocks) -> list[Block]:
    each: list[Any] = list(blocks) if isinstance(blocks, list | tuple) else [blocks]
    for block in each:
        if not (isinstance(block, Mapping) and all(isinstance(name, str) for name in block)):
            raise TypeError(f"a space is a dict from parameters' names to their values, or a list of them: {block!r}")
    return each


def _range_or_list(name: str, given: Any) -> Range | list[Any] | None:
    """None for one fixed value."""
    if isinstance(given, Range):
        return given
    if isinstance(given, list | tuple | range):
        return list(given)
    if isinstance(given, set | frozenset):
        raise TypeError(f"{name} is a set, whose order changes from run to run; give a list")
    if hasattr(given, "ppf"):
        return _of_distribution(given)
    return list(given.tolist()) if getattr(given, "ndim", 0) == 1 else None


def _of_distribution(distribution: Any) -> Range | list[Any]:
    """From one of `scipy.stats`."""
    family = getattr(distribution, "dist", distribution)
    low, high = distribution.support()
    if family.name == "randint":
        return Range(int(low), int(high))
    if family.name in ("uniform", "loguniform", "reciprocal"):
        return Range(float(low), float(high), log=family.name != "uniform")
    quantiles = distribution.ppf([(place + 0.5) / _QUANTILES for place in range(_QUANTILES)])
    is_discrete = hasattr(family, "pmf")
    return sorted(set(map(int if is_discrete else float, quantiles)))


def _range_fields(span: Range) -> dict[str, Any]:
    fields = {"from": _plain_number(span.low), "to": _plain_number(span.high), "log": bool(span.log)}
    return fields if span.steps is None else {**fields, "steps": _plain_number(span.steps)}


def _is_number(value: object) -> bool:
    """Whether the search can hold it exactly."""
    if isinstance(value, numbers.Integral):
        return not isinstance(value, bool) and abs(int(value)) < 2**63
    return isinstance(value, numbers.Real) and math.isfinite(value)


def _plain_number(value: Any) -> int | float:
    return int(value) if isinstance(value, numbers.Integral) else float(value)
