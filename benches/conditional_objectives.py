"""Made-up tuning problems in which some parameters exist only with others. Each loss is 0 at its optimum."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from objectives import branin, camel, hartmann3, ridge

Params = Mapping[str, Any]


@dataclass(frozen=True)
class Parameter:
    """One of `values`, or if there are none, a real number from 0 to 1. It is written after those that it depends on."""

    values: list[Any] = field(default_factory=list)
    when: dict[str, list[Any]] = field(default_factory=dict)

    def is_active(self, params: Params) -> bool:
        return all(params.get(parent) in values for parent, values in self.when.items())


@dataclass(frozen=True)
class Problem:
    """A pull adds normal noise of the standard deviation `noise`."""

    space: dict[str, Parameter]
    loss: Callable[[Params], float]
    noise: float

    def active(self, choose: Callable[[str, Parameter], Any]) -> dict[str, Any]:
        params: dict[str, Any] = {}
        for name, parameter in self.space.items():
            if parameter.is_active(params):
                params[name] = choose(name, parameter)
        return params


def real(**when: list[Any]) -> Parameter:
    return Parameter([], when)


def choice(*values: Any, **when: list[Any]) -> Parameter:
    return Parameter(list(values), when)


def bowl(params: Params, **optima: float) -> float:
    """Over those of the parameters that are active."""
    return float(sum((params[name] - optimum) ** 2 for name, optimum in optima.items() if name in params))


def tree(p: Params) -> float:
    """The function of Jenatton and others (2017), with the leaves' optima moved off the centre."""
    leaf = {"ll": 0.0, "lr": 0.1, "rl": 0.2, "rr": 0.3}[p.get("left") or p["right"]]
    return leaf + 4 * bowl(p, ll=0.3, lr=0.8, rl=0.6, rr=0.2) + float(p.get("l", 0) + p.get("r", 0))


TREE = {
    "root": choice("r", "l"),
    "left": choice("lr", "ll", root=["l"]),
    "right": choice("rl", "rr", root=["r"]),
    **{side: real(root=[side]) for side in ("l", "r")},
    **{leaf: real(left=[leaf]) for leaf in ("ll", "lr")},
    **{leaf: real(right=[leaf]) for leaf in ("rl", "rr")},
}


def net(p: Params) -> float:
    """The best rate depends on the optimizer and on its momentum."""
    offset, rate = {"adam": (0.06, 0.35), "sgd": (0.0, 0.8), "rmsprop": (0.12, 0.45)}[p["optimizer"]]
    shared = 3 * bowl(p, rate=rate - 0.25 * p.get("momentum", 0)) + bowl(p, decay=0.3) + 0.5 * bowl(p, width=0.75)
    optimizer = offset + 0.6 * bowl(p, momentum=0.85, beta=0.7) + 0.03 * (p.get("nesterov") == "no")
    schedule = {"constant": 0.1, "cosine": 0.0, "step": 0.04}[p["schedule"]] + 0.5 * bowl(p, warmup=0.2, gamma=0.6)
    return float(shared + optimizer + schedule + (bowl(p, share=0.25) if "share" in p else 0.08))


NET = {
    "rate": real(),
    "decay": real(),
    "width": real(),
    "optimizer": choice("adam", "sgd", "rmsprop"),
    "beta": real(optimizer=["adam"]),
    "momentum": real(optimizer=["sgd", "rmsprop"]),
    "nesterov": choice("no", "yes", optimizer=["sgd"]),
    "schedule": choice("constant", "cosine", "step"),
    "warmup": real(schedule=["cosine"]),
    "gamma": real(schedule=["step"]),
    "dropout": choice("off", "on"),
    "share": real(dropout=["on"]),
}


def svm(p: Params) -> float:
    """A slanting valley in `c` and `gamma`, with a plateau around it."""
    valley = 6 * (p["c"] + p["gamma"] - 1.05) ** 2 + bowl(p, gamma=0.3) if "gamma" in p else 2 * bowl(p, c=0.55)
    own = 0.04 * (p.get("degree", 3) - 3) ** 2 + 0.8 * bowl(p, coef0=0.8)
    offset = {"linear": 0.25, "poly": 0.08, "rbf": 0.0, "sigmoid": 0.3}[p["kernel"]]
    return 1 - math.exp(-(offset + valley + own + bowl(p, features=0.7)))


SVM = {
    "c": real(),
    "features": real(),
    "kernel": choice("linear", "poly", "rbf", "sigmoid"),
    "gamma": real(kernel=["poly", "rbf", "sigmoid"]),
    "degree": choice(2, 3, 4, 5, kernel=["poly"]),
    "coef0": real(kernel=["poly", "sigmoid"]),
}


def layers(p: Params) -> float:
    """Each further layer brings two parameters, which can spoil what it gains."""
    widths = bowl(p, width1=0.8, width2=0.65, width3=0.3, width4=0.2)
    dropouts = bowl(p, dropout1=0.15, dropout2=0.35, dropout3=0.6, dropout4=0.4)
    depth = {1: 0.35, 2: 0.12, 3: 0.0, 4: 0.08}[p["depth"]]
    return depth + 0.8 * widths + 0.4 * dropouts + 3 * bowl(p, rate=0.75 - 0.1 * p["depth"])


LAYERS = {
    "rate": real(),
    "depth": choice(1, 2, 3, 4),
    **{f"{kind}{n}": real(depth=list(range(n, 5))) for n in range(1, 5) for kind in ("width", "dropout")},
}


def pipeline(p: Params) -> float:
    """The best model is the one that needs the most tuning."""
    offset = {"knn": 0.3, "forest": 0.12, "boosting": 0.0, "linear": 0.25, "net": 0.1}[p["model"]]
    gentle = 0.4 * bowl(p, k=0.3, leaf=0.2, features=0.4, penalty=0.6)
    steep = 1.5 * bowl(p, shrinkage=0.25, leaves=0.7, sample=0.8, rate=0.4, units=0.85)
    reducer = {"none": 0.07, "pca": 0.12, "select": 0.0}[p["reducer"]] + 0.7 * bowl(p, components=0.8, kept=0.65)
    return offset + gentle + steep + reducer + bowl(p, balance=0.35)


PIPELINE = {
    "balance": real(),
    "reducer": choice("none", "pca", "select"),
    "components": real(reducer=["pca"]),
    "kept": real(reducer=["select"]),
    "model": choice("knn", "forest", "boosting", "linear", "net"),
    "k": real(model=["knn"]),
    **{name: real(model=["forest"]) for name in ("leaf", "features")},
    **{name: real(model=["boosting"]) for name in ("shrinkage", "leaves", "sample")},
    "penalty": real(model=["linear"]),
    **{name: real(model=["net"]) for name in ("rate", "units")},
}

# What each switch gains at its best strength, and that strength.
GAINS = {"a": (0.2, 0.2), "b": (-0.1, 0.6), "c": (0.1, 0.75), "d": (0.15, 0.4), "e": (-0.05, 0.3), "f": (0.05, 0.9)}


def switches(p: Params) -> float:
    """Six options that are on or off, of which four help at the right strength."""
    loss = 2 * bowl(p, x=0.3, y=0.65)
    for name, (gain, best) in GAINS.items():
        loss += max(gain, 0) + ((p[f"{name}_strength"] - best) ** 2 - gain if p[name] == "on" else 0)
    return loss


SWITCHES = {
    "x": real(),
    "y": real(),
    **{name: choice("off", "on") for name in GAINS},
    **{f"{name}_strength": real(**{name: ["on"]}) for name in GAINS},
}


def branches(p: Params) -> float:
    """Hartmann's function of three shared parameters, and in each branch Branin's of two more."""
    own = branin([p[f"{p['branch']}1"], p[f"{p['branch']}2"]]) / 50
    return hartmann3([p["x"], p["y"], p["z"]]) + own + {"a": 0.4, "b": 0.0, "c": 0.8, "d": 0.2}[p["branch"]]


BRANCHES = {
    **{name: real() for name in "xyz"},
    "branch": choice(*"abcd"),
    **{f"{branch}{n}": real(branch=[branch]) for branch in "abcd" for n in (1, 2)},
}


def booster(p: Params) -> float:
    """The conditions of XGBoost, two deep. The best number of rounds falls as the rate rises."""
    shared = 2 * (p["rate"] + p["rounds"] - 1.1) ** 2 + bowl(p, rate=0.3) + 0.3 * bowl(p, l2=0.6)
    offset = {"linear": 0.4, "tree": 0.05, "dart": 0.0}[p["booster"]] + 0.04 * (p.get("growth") == "depthwise")
    trees = bowl(p, depth=0.45, leaves=0.7) + 0.5 * bowl(p, subsample=0.8)
    return float(shared + offset + trees + 0.7 * bowl(p, drop=0.15, skip=0.55) + 0.3 * bowl(p, l1=0.2))


BOOSTER = {
    **{name: real() for name in ("rate", "rounds", "l2")},
    "booster": choice("linear", "tree", "dart"),
    "l1": real(booster=["linear"]),
    "subsample": real(booster=["tree", "dart"]),
    "growth": choice("depthwise", "lossguide", booster=["tree", "dart"]),
    "depth": real(growth=["depthwise"]),
    "leaves": real(growth=["lossguide"]),
    **{name: real(booster=["dart"]) for name in ("drop", "skip")},
}


def chain(p: Params) -> float:
    """Each stage can be followed by another, and the parameters of all stages interact."""
    reals = [p[name] for name in ("u0", "u1", "u2", "u3") if name in p]
    return math.log1p(camel([p["x"], p["y"]])) + 2 * ridge(reals) + 0.25 * (4 - len(reals))


CHAIN = {
    **{name: real() for name in ("x", "y", "u0")},
    "stage1": choice("stop", "go"),
    "u1": real(stage1=["go"]),
    "stage2": choice("stop", "go", stage1=["go"]),
    "u2": real(stage2=["go"]),
    "stage3": choice("stop", "go", stage2=["go"]),
    "u3": real(stage3=["go"]),
}


def retrieval(p: Params) -> float:
    """Mostly lists. With a reranker, it pays to fetch more passages."""
    passages = 0.03 * math.log2(p["passages"] / (16 if p["rerank"] == "yes" else 4)) ** 2
    chunk = 0.05 * math.log2(p["chunk"] / 256) ** 2
    retriever = {"sparse": 0.15, "dense": 0.06, "hybrid": 0.0}[p["retriever"]] + 0.6 * bowl(p, mix=0.7, k1=0.4)
    encoder = {"small": 0.09, "base": 0.0, "large": 0.03}[p.get("encoder", "base")]
    reranker = 0.015 * (p["kept"] - 3) ** 2 if "kept" in p else 0.08
    return float(passages + chunk + retriever + encoder + reranker)


RETRIEVAL = {
    "chunk": choice(64, 128, 256, 512, 1024, 2048),
    "passages": choice(1, 2, 4, 8, 16, 32),
    "retriever": choice("sparse", "dense", "hybrid"),
    "k1": real(retriever=["sparse", "hybrid"]),
    "encoder": choice("small", "base", "large", retriever=["dense", "hybrid"]),
    "mix": real(retriever=["hybrid"]),
    "rerank": choice("no", "yes"),
    "kept": choice(1, 2, 3, 4, 5, 6, 7, 8, rerank=["yes"]),
}

PROBLEMS = {
    "tree": Problem(TREE, tree, 0.02),
    "net": Problem(NET, net, 0.0),
    "svm": Problem(SVM, svm, 0.02),
    "layers": Problem(LAYERS, layers, 0.02),
    "pipeline": Problem(PIPELINE, pipeline, 0.02),
    "switches": Problem(SWITCHES, switches, 0.0),
    "branches": Problem(BRANCHES, branches, 0.1),
}
# These played no part in choosing the design or its constants.
UNSEEN_PROBLEMS = {
    "booster": Problem(BOOSTER, booster, 0.02),
    "chain": Problem(CHAIN, chain, 0.0),
    "retrieval": Problem(RETRIEVAL, retrieval, 0.02),
}
