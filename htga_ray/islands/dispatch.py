"""Which worker evolves which island, and what happens when one is lost."""

from htga_ray.errors import HtgaError
from htga_ray.islands.archipelago import Archipelago
from htga_ray.islands.epochs import Epochs
from htga_ray.islands.host import Announce, WorkerGroup
from htga_ray.islands.messages import EvolveRequest

# An island that loses this many more workers than the run has, in a row, is what kills them.
_SPARE_LOSSES = 3


class Dispatcher:
    """Any worker can take any island, but one that holds it already is spared the transfer."""

    def __init__(
        self, workers: WorkerGroup, epochs: Epochs, archipelago: Archipelago, announce: Announce
    ) -> None:
        self._workers, self._epochs, self._archipelago = workers, epochs, archipelago
        self._announce = announce
        count = len(archipelago.states)
        self.workers_per_island = workers.size / count
        self.nodes = [""] * count
        self.under_way: dict[int, EvolveRequest] = {}  # by worker
        self._holder: dict[int, int] = {}  # the worker that has an island's latest state
        self._held: dict[int, int] = {}  # the island that a worker last had
        self._losses = [0] * count

    def send(self, pause_after: float) -> None:
        """Give every idle worker a request, while there are islands with work to do."""
        idle = dict(self._workers.idle)
        moving = []
        for island in self._epochs.take(len(idle)):
            worker = self._holder.get(island)
            if worker is not None and worker in idle and self._held[worker] == island:
                del idle[worker]
                self._give(worker, self._epochs.request(island, pause_after)._replace(state=None))
            else:
                moving.append(island)
        for worker, island in zip(idle, moving, strict=False):
            self._give(worker, self._epochs.request(island, pause_after))

    def collect(self, timeout: float) -> None:
        for worker, reply in self._workers.collect(timeout):
            if (request := self.under_way.pop(worker, None)) is None:
                continue  # It was lost while it loaded its kernels.
            if reply is None:
                self._recover(request.island)
            else:
                self._losses[request.island] = 0
                self.nodes[request.island] = self._workers.idle[worker]
                self._epochs.absorb(request, reply)

    def _give(self, worker: int, request: EvolveRequest) -> None:
        self._holder[request.island], self._held[worker] = worker, request.island
        self.under_way[worker] = request
        self._workers.send(worker, request)

    def _recover(self, island: int) -> None:
        self._losses[island] += 1
        if self._losses[island] >= _SPARE_LOSSES + self._workers.size:
            raise HtgaError(
                f"island {island} lost {self._losses[island]} workers in a row; "
                "they may be running out of memory"
            )
        generation = self._archipelago.states[island].generations
        self._announce(
            f"Island {island} lost its worker, and goes on from generation {generation}."
        )
        self._archipelago.recoveries += 1
        self._epochs.put_back(island)
