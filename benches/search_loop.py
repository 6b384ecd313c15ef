"""The search loop: how pulls scale with workers, how busy the cores are, and what choosing a pull costs."""

import tempfile
from pathlib import Path

from common import run_tune


def main() -> None:
    # Uniform keeps the mix of arms the same, so that pulls can be counted against each other.
    flags = ["--dataset", "handwritten", "--budget", 5, "--strategy", "uniform", "--format", "json"]
    one, two = (run_tune(*flags, "--jobs", jobs).json()["used"]["pulls"] for jobs in (1, 2))
    print(f"two workers make {two / one:.2f} times the pulls of one ({two} against {one})")

    run = run_tune("--dataset", "madelon", "--budget", 10, "--jobs", 2, "--format", "json")
    in_pulls = sum(arm["seconds"] for arm in run.json()["arms"])
    print(f"sh-rr, 10 s: cores busy {run.cpu_seconds / run.seconds / 2:.1%}, in pulls {in_pulls / run.seconds / 2:.1%}")

    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        rows = "".join(f"{row * 7 % 13},{row * 5 % 17},{row % 2}\n" for row in range(30))
        (folder / "tiny.csv").write_text(f"x,y,label\n{rows}")
        (folder / "space.toml").write_text(
            "[[arms]]\nmodel = 'knn'\nk = { from = 1, to = 16, steps = 16 }\nsmoothing = { from = 0.1, to = 3.0, steps = 16 }"
        )
        tiny = ["--dataset", folder / "tiny.csv", "--space", folder / "space.toml", "--budget", 1, "--jobs", 1]
        for strategy, extra in [("sh-rr", []), ("sh-rr", ["--out", folder / "run"]), ("race", []), ("at-lucb", [])]:
            result = run_tune(*tiny, "--strategy", strategy, *extra, "--format", "json").json()
            outside = result["used"]["seconds"] - sum(arm["seconds"] for arm in result["arms"])
            label = f"{strategy}{' with a journal' if extra else ''}"
            print(f"{label}, 256 arms: {1e6 * outside / result['used']['pulls']:.1f} microseconds outside each pull")


if __name__ == "__main__":
    main()
