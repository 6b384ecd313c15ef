"""Tune prompts against a mock of a paid API, under a time limit and a dollar limit together.

From the project's root: python3 examples/paid_api/demo.py [PATH_TO_TUNE]
The mock listens on the loopback address only. Its prices and success rates are made up.
"""

import json
import os
import random
import subprocess
import sys
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

USD_PER_TOKEN = {"small": 2e-6, "large": 1e-5}
SUCCESS_RATE = {"small": 0.55, "large": 0.7}
PROMPT_GAIN = {"plain": 0.0, "examples": 0.15, "step-by-step": 0.05}
PROMPT_TOKENS = {"plain": 20, "examples": 60, "step-by-step": 45}
QUESTIONS = 40

charges: list[float] = []


class MockApi(BaseHTTPRequestHandler):
    """Grades a batch of questions and bills for the tokens."""

    def do_POST(self) -> None:
        request = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        model, prompt, chance = request["model"], request["prompt"], random.Random(request["seed"])
        correct = sum(chance.random() < SUCCESS_RATE[model] + PROMPT_GAIN[prompt] for _ in range(QUESTIONS))
        tokens = sum(PROMPT_TOKENS[prompt] + chance.randint(0, 15) for _ in range(QUESTIONS))
        usd = tokens * USD_PER_TOKEN[model]
        charges.append(usd)
        self.send_response(200)
        self.end_headers()
        self.wfile.write(json.dumps({"correct": correct, "asked": QUESTIONS, "tokens": tokens, "usd": usd}).encode())

    def log_message(self, format: str, *args: object) -> None:
        """Keeps the requests out of tune's output."""


def main() -> None:
    tune = sys.argv[1] if len(sys.argv) > 1 else "tune"
    server = ThreadingHTTPServer(("127.0.0.1", 0), MockApi)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    limits = ["--budget", "20s", "--limit", "usd=1", "--limit", "tokens=2e6"]
    command = [tune, "--space", "examples/paid_api/prompts.toml", "--maximize", *limits]
    status = subprocess.run(command, env=os.environ | {"API_PORT": str(server.server_port)}, check=False).returncode
    print(f"\nThe API billed ${sum(charges):.4f} for {len(charges)} calls.")
    sys.exit(status)


if __name__ == "__main__":
    main()
