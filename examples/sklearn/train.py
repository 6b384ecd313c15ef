"""Score one support vector machine on one split of scikit-learn's digits. `space.toml` beside it tunes this."""

import argparse

from sklearn.datasets import load_digits
from sklearn.model_selection import train_test_split
from sklearn.svm import SVC


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--c", type=float, required=True)
    parser.add_argument("--gamma", type=float, required=True)
    parser.add_argument("--seed", type=int, required=True)
    flags = parser.parse_args()

    images, digits = load_digits(return_X_y=True)
    # Splitting by tune's seed gives every arm the same splits, which makes close arms much easier to tell apart.
    train_x, test_x, train_y, test_y = train_test_split(images, digits, test_size=0.3, random_state=flags.seed)
    model = SVC(C=flags.c, gamma=flags.gamma).fit(train_x, train_y)
    print(model.score(test_x, test_y))


if __name__ == "__main__":
    main()
