"""Writes the tutorial's tables. The customers are generated: whether one leaves depends on three columns, and on luck."""

import csv
import math
import random
from pathlib import Path

PLANS = {"monthly": 1.3, "yearly": -0.4, "two-year": -1.6}


def customer(number: int, rng: random.Random) -> dict[str, object]:
    plan, months = rng.choice(list(PLANS)), rng.randint(1, 72)
    complaints = rng.choices(range(5), weights=[10, 5, 3, 2, 1])[0]
    log_odds = PLANS[plan] + 0.7 * complaints - 0.045 * months + 1.2 * (months < 6) - 0.4
    return {
        "customer": f"C{number:04}",
        "plan": plan,
        "months": months,
        "complaints": complaints,
        "bill": "" if rng.random() < 0.03 else f"{rng.uniform(18, 110):.2f}",
        "region": rng.choice(["north", "south", "east", "west"]),
        "Churn": "Yes" if rng.random() < 1 / (1 + math.exp(-log_odds)) else "No",
    }


def write(name: str, rows: list[dict[str, object]], columns: list[str]) -> None:
    with Path(__file__).with_name(name).open("w", newline="") as file:
        writer = csv.DictWriter(file, columns, extrasaction="ignore", lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)


def main() -> None:
    rng = random.Random(0)
    rows = [customer(number, rng) for number in range(1, 1006)]
    columns = list(rows[0])
    write("churn.csv", rows[:800], columns)
    write("later.csv", rows[800:1000], columns)
    write("new.csv", rows[1000:], columns[:-1])
    write("no-plan.csv", rows[:800], [column for column in columns if column != "plan"])


if __name__ == "__main__":
    main()
