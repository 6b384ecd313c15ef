"""Trains a net on handwritten digits, and prints its validation loss after each epoch."""

import json
import os

from sklearn.datasets import load_digits
from sklearn.metrics import log_loss
from sklearn.model_selection import train_test_split
from sklearn.neural_network import MLPClassifier

params, seed = json.loads(os.environ["TUNE_PARAMS"]), int(os.environ["TUNE_SEED"])
X, y = load_digits(return_X_y=True)
X_train, X_test, y_train, y_test = train_test_split(X / 16, y, stratify=y, random_state=seed)

net = MLPClassifier([params["units"]], learning_rate_init=params["rate"], alpha=params["alpha"], random_state=seed)
for epoch in range(1, 101):
    net.partial_fit(X_train, y_train, classes=range(10))
    print(json.dumps({"step": epoch, "score": log_loss(y_test, net.predict_proba(X_test))}), flush=True)
