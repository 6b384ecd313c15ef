"""`tune` beside other tools, by test loss, with two threads each.

    python3 benches/peers.py FOLDER [--tables NAME...] [--peers NAME...] [--seconds 10] [--keep FILE]

FOLDER and --keep are as for spaces.py, and --seconds is tune's budget; peer_fits.py has the peers' settings. AutoGluon
needs an environment of its own (requirements-autogluon.txt), and --keep carries runs from one environment to the other.
"""

import argparse
import warnings
from functools import partial
from pathlib import Path

from common import print_heading, print_row
from peer_fits import PEERS, peer_run
from suite import Kept, print_summary, read_tasks, search

MODELS = {"winner": [], "blend": ["--ensemble"]}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--tables", nargs="+", help="[default: all]")
    parser.add_argument("--peers", nargs="+", choices=list(PEERS), default=["catboost", "autogluon"])
    parser.add_argument("--models", nargs="+", choices=list(MODELS), default=list(MODELS))
    parser.add_argument("--seconds", type=float, default=10.0)
    parser.add_argument("--keep", type=Path, help="a JSON file in which runs are kept")
    flags = parser.parse_args()
    warnings.simplefilter("ignore")

    kept = Kept(flags.keep)
    options = ["--space", "default", "--budget", flags.seconds, "--jobs", 2, "--seed", 0]
    labels = [f"{model} over {peer}" for peer in flags.peers for model in flags.models]
    last = flags.models[-1]
    print_heading("Test loss", "table", *labels, f"{last}: MB", "rows a second", "inside 90% intervals")
    ratios = []
    for name, task in read_tasks(flags.folder, flags.tables).items():
        ours = [search(kept, flags.folder, name, task, [*options, *MODELS[model]]) for model in flags.models]
        theirs = [kept.get(f"{name} {peer}", partial(peer_run, peer, flags.folder, name, task)) for peer in flags.peers]
        ratios.append([run["loss"] / peer["loss"] for peer in theirs for run in ours])
        use = (f"{ours[-1]['megabytes']:.1f}", f"{ours[-1]['rows_a_second']:.0f}")
        covered = f"{ours[-1]['covered']:.1%}" if "covered" in ours[-1] else ""
        print_row(name, *(f"{ratio:.3f}" for ratio in ratios[-1]), *use, covered)
    print_summary(ratios)


if __name__ == "__main__":
    main()
