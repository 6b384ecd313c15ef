"""The search loop: how pulls scale with workers, how busy the cores are, and what choosing a pull costs."""

import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from common import run_tune

TURNS = 7


def pulls(jobs: int) -> int:
    # Uniform keeps the mix of arms the same, so that pulls can be counted against each other.
    flags = ["--dataset", "handwritten", "--budget", 5, "--strategy", "uniform", "--format", "json"]
    return int(run_tune(*flags, "--jobs", jobs).json()["used"]["pulls"])


def compare_workers() -> None:
    """Two processes share nothing, so they show what this machine's second core can give."""
    with ThreadPoolExecutor(2) as pool:
        turns = [(pulls(1), pulls(2), sum(pool.map(pulls, [1, 1]))) for _ in range(TURNS)]
    for label, column in [("two workers", 1), ("two processes", 2)]:
        ratio = sum(turn[column] for turn in turns) / sum(turn[0] for turn in turns)
        each = [turn[column] / turn[0] for turn in turns]
        print(f"{label} make {ratio:.2f} times the pulls of one ({min(each):.2f} to {max(each):.2f} in {TURNS} turns)")


def main() -> None:
    compare_workers()
    run = run_tune("--dataset", "madelon", "--budget", 10, "--jobs", 2, "--format", "json")
    in_pulls = sum(arm["seconds"] for arm in run.json()["arms"])
    print(f"sh-rr, 10 s: cores busy {run.cpu_seconds / run.seconds / 2:.1%}, in pulls {in_pulls / run.seconds / 2:.1%}")

    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "one.toml").write_text("[[arms]]\nmodel = 'forest'")
        lone = run_tune("--dataset", "madelon", "--space", folder / "one.toml", "--budget", 10, "--jobs", 2)
        print(f"one arm, {lone.seconds:.0f} s: cores busy {lone.cpu_seconds / lone.seconds / 2:.1%}")

        rows = "".join(f"{row * 7 % 13},{row * 5 % 17},{row % 2}\n" for row in range(30))
        (folder / "tiny.csv").write_text(f"x,y,label\n{rows}")
        (folder / "space.toml").write_text(
            "[[arms]]\nmodel = 'knn'\nk = { from = 1, to = 15, steps = 8 }\nsmoothing = { from = 0.1, to = 3.0, steps = 8 }"
        )
        tiny = ["--dataset", folder / "tiny.csv", "--space", folder / "space.toml", "--budget", 1, "--jobs", 1]
        for strategy, extra in [("sh-rr", []), ("sh-rr", ["--out", folder / "run"]), ("race", []), ("at-lucb", [])]:
            result = run_tune(*tiny, "--strategy", strategy, *extra, "--format", "json").json()
            outside = result["used"]["seconds"] - sum(arm["seconds"] for arm in result["arms"])
            label = f"{strategy}{' with a journal' if extra else ''}"
            print(f"{label}, 64 arms: {1e6 * outside / result['used']['pulls']:.1f} microseconds outside each pull")


if __name__ == "__main__":
    main()
