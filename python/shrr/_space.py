"""Parameters as Python writes them, and the way back from an arm's parameters to Python's values."""

import functools
import hashlib
import json
import math
import numbers
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, TypeAlias

Block: TypeAlias = Mapping[str, Any]
Blocks: TypeAlias = Block | Sequence[Block]
# The name of each parent, with its value or a list of values.
When: TypeAlias = Mapping[str, Any]
# The keys that lead to a parameter, through the dicts that hold it.
Path: TypeAlias = tuple[Any, ...]

# A distribution that no range can express is searched at so many of its quantiles, or failing those, draws.
_QUANTILES = 100
_LONGEST_LABEL = 60
_ADDRESS = re.compile(r" at 0x[0-9A-Fa-f]+")


@dataclass(frozen=True)
class Range:
    """Any value from `low` to `high`, both included; whole ones if both ends are `int`.

    With `log`, ratios matter rather than differences. With `steps`, only that many evenly spaced values are tried.
    With `when`, it depends on other parameters as a `Choice` does.
    """

    low: float
    high: float
    _: KW_ONLY
    log: bool = False
    steps: int | None = None
    when: When | None = field(default=None, hash=False)

    def __post_init__(self) -> None:
        if not (is_number(self.low) and is_number(self.high)):
            raise ValueError(f"a Range runs from {self.low!r} to {self.high!r}; both ends must be finite numbers")
        _check_when(self.when)


@dataclass(frozen=True)
class Choice:
    """One of `values`, as a plain list is, but only `when` other parameters of its block have certain values.

    With `when={"optimizer": ["sgd", "rmsprop"], "layers": 2}`, the optimizer must be one of those two and there must be two
    layers. Otherwise the parameter is absent from the arm.
    """

    values: Any
    _: KW_ONLY
    when: When | None = None

    def __post_init__(self) -> None:
        _check_when(self.when)


def _check_when(when: object) -> None:
    if not (when is None or (isinstance(when, Mapping) and all(isinstance(name, str) for name in when))):
        raise TypeError(f"when is {when!r}; expected the values of other parameters, such as {{'optimizer': 'sgd'}}")


class Space:
    """Blocks of parameters. A value that is no number goes to the search as a label, and comes back as itself.

    A label is the same in every process, and equal labels are numbered in order, so a resumed run finds each value by its
    place. `fingerprints` stand for the texts that are too long for their labels.
    """

    def __init__(self, blocks: Blocks, seed: int) -> None:
        self._seed = seed
        self._labelled: dict[str, dict[str, Any]] = defaultdict(dict)
        self._paths: dict[str, Path] = {}
        self.fingerprints: dict[str, str] = {}
        self.json = json.dumps([self._block(block) for block in each_block(blocks)])

    def params(self, written: Mapping[str, Any]) -> dict[str, Any]:
        params: dict[str, Any] = {}
        for name, value in written.items():
            *outer, key = self._paths[name]
            inner = functools.reduce(lambda level, key: level.setdefault(key, {}), outer, params)
            inner[key] = self._labelled[name][value] if isinstance(value, str) else value
        return params

    def _block(self, block: Block) -> dict[str, Any]:
        parameters = dict(self._parameters(block, ()))
        written = {name: self._written(name, given) for name, given in parameters.items()}
        return {
            name: with_condition(written[name], self._condition(name, when_of(given), written))
            for name, given in parameters.items()
        }

    def _condition(self, name: str, when: When, written: dict[str, Any]) -> dict[str, Any]:
        """With the parents' full names, and their values as the search knows them."""
        condition, path = {}, self._paths[name]
        for parent, wanted in when.items():
            # In a nested space, the nearest dict that has the parent is meant.
            names = (".".join(map(str, (*path[:depth], parent))) for depth in reversed(range(len(path))))
            full_name = next((it for it in names if it in written), parent)
            labels = written.get(full_name)
            labels = [it for it in (labels if isinstance(labels, list) else [labels]) if isinstance(it, str)]
            condition[full_name] = _as_written(wanted, {it: self._labelled[full_name][it] for it in labels})
        return condition

    def _parameters(self, block: Mapping[Any, Any], outer: Path) -> Iterator[tuple[str, Any]]:
        """A dict that holds a range is part of the space, with names such as `optimizer.rate`."""
        for key, given in block.items():
            path = (*outer, key)
            name = ".".join(map(str, path))
            if isinstance(given, Mapping) and _is_nested_space(given):
                yield from self._parameters(given, path)
            elif self._paths.setdefault(name, path) != path:
                raise ValueError(f"two parameters would be called {name}; rename one")
            else:
                yield name, given

    def _written(self, name: str, given: Any) -> Any:
        values = range_or_list(name, given, self._seed)
        if isinstance(values, Range):
            return range_fields(values)
        if values is None:
            return plain_number(given) if is_number(given) else self._label(name, given)
        if all(map(is_number, values)):
            return [plain_number(value) for value in values]
        if _holds_a_range(values):
            raise TypeError(
                f"{name} is a list with a range inside, whose values are tried as they are; make each of its ranges a "
                "parameter, or give the space as a list of dicts, one for each choice"
            )
        return [self._label(name, value) for value in values]

    def _label(self, name: str, value: Any) -> str:
        taken, text = self._labelled[name], _text(value)
        stem = " ".join(text.split())[:_LONGEST_LABEL]
        label, copies = stem, 1
        while label in taken and not _is_same(taken[label], value):
            copies += 1
            label = f"{stem}#{copies}"
        taken[label] = value
        if stem != text:
            self.fingerprints[f"the space: {name}={label}"] = hashlib.sha256(text.encode()).hexdigest()[:16]
        return label


def _as_written(wanted: Any, labelled: dict[str, Any]) -> list[Any]:
    """The labels or numbers of the values that a condition wants. The search refuses those that the parent lacks."""

    def labels_of(value: Any) -> list[Any]:
        same = [label for label, own in labelled.items() if _is_same(own, value)]
        # A clone of a search holds copies, which are known only by how they print.
        alike = (label for label, own in labelled.items() if _text(own) == _text(value) and _kind(own) == _kind(value))
        return same or list(alike)

    def unlabelled(value: Any) -> Any:
        return plain_number(value) if is_number(value) else _text(value)

    # A tuple such as (64, 64) may itself be a value.
    return labels_of(wanted) or [it for value in several(wanted) for it in labels_of(value) or [unlabelled(value)]]


def _kind(value: Any) -> type:
    return str if isinstance(value, str) else type(value)


def _text(value: Any) -> str:
    """Without what differs from one process to the next: addresses, and the order of a set."""
    if isinstance(value, set | frozenset):
        return "{" + ", ".join(sorted(map(_text, value))) + "}"
    text = value if isinstance(value, str) else _ADDRESS.sub("", getattr(value, "__name__", None) or repr(value))
    return text.encode(errors="backslashreplace").decode()


def _is_same(one: Any, other: Any) -> bool:
    return one is other or (type(one) is type(other) is str and one == other)


def _is_nested_space(given: Any) -> bool:
    if isinstance(given, Mapping):
        return any(map(_is_nested_space, given.values()))
    return _is_distribution(given) or _holds_a_range(given)


def _holds_a_range(given: Any) -> bool:
    if isinstance(given, Mapping | list | tuple):
        return any(map(_holds_a_range, given.values() if isinstance(given, Mapping) else given))
    return isinstance(given, Range | Choice)


def _is_distribution(given: Any) -> bool:
    return not isinstance(given, type) and (hasattr(given, "ppf") or hasattr(given, "rvs"))


def each_block(blocks: Blocks) -> list[Block]:
    each: list[Any] = list(blocks) if isinstance(blocks, list | tuple) else [blocks]
    for block in each:
        if not (isinstance(block, Mapping) and all(isinstance(name, str) for name in block)):
            raise TypeError(f"a space is a dict from parameters' names to their values, or a list of them: {block!r}")
    return each


def range_or_list(name: str, given: Any, seed: int = 0) -> Range | list[Any] | None:
    """None for one fixed value."""
    if isinstance(given, Choice):
        if (values := range_or_list(name, given.values, seed)) is None or when_of(given.values):
            raise TypeError(f"{name} is a Choice of {given.values!r}; give it a list of values")
        return values
    if isinstance(given, Range):
        return given
    if isinstance(given, list | tuple | range):
        return list(given)
    if isinstance(given, set | frozenset):
        raise TypeError(f"{name} is a set, whose order changes from run to run; give a list")
    if hasattr(given, "ppf"):
        return _of_distribution(given)
    if _is_distribution(given):
        return _draws(given, seed)
    return list(given.tolist()) if getattr(given, "ndim", 0) == 1 else None


def _of_distribution(distribution: Any) -> Range | list[Any]:
    """From one of `scipy.stats`."""
    family = getattr(distribution, "dist", distribution)
    kind = getattr(family, "name", None)
    if kind == "randint":
        return Range(*map(int, distribution.support()))
    if kind in ("uniform", "loguniform", "reciprocal"):
        return Range(*map(float, distribution.support()), log=kind != "uniform")
    quantiles = distribution.ppf([(place + 0.5) / _QUANTILES for place in range(_QUANTILES)])
    is_whole = hasattr(family, "pmf") and all(float(quantile).is_integer() for quantile in quantiles)
    return sorted(set(map(int if is_whole else float, quantiles)))


def _draws(distribution: Any, seed: int) -> list[Any]:
    """Different values of anything with an `rvs`, which is all that scikit-learn asks of a distribution."""
    import numpy as np

    random = np.random.RandomState(seed % 2**32)
    draws = [distribution.rvs(random_state=random) for _ in range(_QUANTILES)]
    return list({repr(draw): draw for draw in draws}.values())


def range_fields(span: Range) -> dict[str, Any]:
    fields = {"from": plain_number(span.low), "to": plain_number(span.high), "log": bool(span.log)}
    return fields if span.steps is None else {**fields, "steps": plain_number(span.steps)}


def when_of(given: Any) -> When:
    return (given.when or {}) if isinstance(given, Range | Choice) else {}


def with_condition(written: Any, when: When) -> Any:
    """The fields of a range, or a list, as a space has them with this condition."""
    if not when:
        return written
    return {**(written if isinstance(written, dict) else {"values": written}), "when": when}


def several(wanted: Any) -> list[Any]:
    """The values that a condition allows a parent."""
    if isinstance(wanted, set | frozenset):
        return sorted(wanted, key=_text)
    return list(wanted) if isinstance(wanted, list | tuple | range) or getattr(wanted, "ndim", 0) == 1 else [wanted]


def is_number(value: object) -> bool:
    """Whether the search can hold it exactly."""
    if isinstance(value, numbers.Integral):
        return not isinstance(value, bool) and abs(int(value)) < 2**63
    return isinstance(value, numbers.Real) and math.isfinite(value)


def plain_number(value: Any) -> int | float:
    return int(value) if isinstance(value, numbers.Integral) else float(value)
