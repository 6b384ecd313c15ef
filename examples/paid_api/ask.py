"""One pull: call the API once, then print the score and what the call cost."""

import json
import os
from http.client import HTTPConnection


def main() -> None:
    request = json.loads(os.environ["TUNE_PARAMS"]) | {"seed": int(os.environ["TUNE_SEED"])}
    connection = HTTPConnection("127.0.0.1", int(os.environ["API_PORT"]))
    connection.request("POST", "/grade", json.dumps(request))
    reply = json.load(connection.getresponse())
    print(json.dumps({"score": reply["correct"] / reply["asked"], "usd": reply["usd"], "tokens": reply["tokens"]}))


if __name__ == "__main__":
    main()
