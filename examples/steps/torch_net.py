"""Tunes a PyTorch net on handwritten digits, and stops the trainings that are going nowhere."""

from typing import Any

import shrr
import torch
from sklearn.datasets import load_digits

EPOCHS = 40
digits = load_digits()
X, y = torch.tensor(digits.data / 16, dtype=torch.float32), torch.tensor(digits.target)


def train(params: dict[str, Any], seed: int, report: shrr.Report) -> float:
    torch.manual_seed(seed)
    rows = torch.randperm(len(y))
    tested, learned = rows[:500], rows[500:]
    units, layers = params["units"], torch.nn
    net = layers.Sequential(
        layers.Linear(64, units), layers.ReLU(), layers.Dropout(params["dropout"]), layers.Linear(units, 10)
    )
    optimizer = torch.optim.AdamW(net.parameters(), lr=params["rate"], weight_decay=params["decay"])
    for epoch in range(1, EPOCHS + 1):
        net.train()
        for batch in learned[torch.randperm(len(learned))].split(64):
            optimizer.zero_grad()
            torch.nn.functional.cross_entropy(net(X[batch]), y[batch]).backward()
            optimizer.step()
        with torch.no_grad():
            loss = float(torch.nn.functional.cross_entropy(net.eval()(X[tested]), y[tested]))
        report(epoch, loss)
    return loss


space = {
    "units": shrr.Range(16, 512, log=True),
    "dropout": shrr.Range(0.0, 0.7),
    "rate": shrr.Range(1e-5, 0.3, log=True),
    "decay": shrr.Range(1e-4, 3.0, log=True),
}
found = shrr.minimize(train, space, max_steps=EPOCHS, budget=30, progress=True)
print(f"{found.best.params} has a loss of {found.best.score:.3f}")
print(f"{found.history['stopped'].sum()} of {len(found.pulls)} trainings were stopped early")
