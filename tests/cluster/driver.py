"""A driver in a process of its own. It takes the toy's settings as JSON and prints JSON lines."""

import json
import signal
import sys
import threading
from pathlib import Path

from htga_ray.cluster.host import open_cluster
from htga_ray.cluster.settings import RaySettings
from htga_ray.errors import HtgaError


def main(stop, address=None, step_seconds=0.0, checkpoint=None, num_cpus=2, prelude=""):
    """`prelude` is what the user's program did before it turned to htga-ray."""
    cancel = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: cancel.set())
    exec(prelude, {})
    with open_cluster(RaySettings(address, num_cpus)) as host:
        host.wait_until_ready(cancel)
        from tests.islands.toy import Toy, essence, search

        outcome = search(
            stop,
            toy=Toy(step_seconds=step_seconds),
            host=host,
            cancel=cancel,
            checkpoint=checkpoint and Path(checkpoint),
            observer=lambda progress: print(progress.overall.generation, flush=True),
        )
    print(json.dumps(essence(outcome)))


if __name__ == "__main__":
    try:
        main(**json.loads(sys.argv[1]))
    except HtgaError as error:
        sys.exit(str(error))
