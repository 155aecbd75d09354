"""Which worker evolves which island, and what happens when one is lost."""

from htga_ray.errors import HtgaError
from htga_ray.islands.archipelago import Archipelago
from htga_ray.islands.epochs import Epochs
from htga_ray.islands.host import Announce, Crew
from htga_ray.islands.worker import Order

# An island that loses this many more workers than the run has, in a row, is what kills them.
_SPARE_LOSSES = 3


class Dispatcher:
    """Any worker can take any island, but one that holds it already is spared the transfer."""

    def __init__(
        self, crew: Crew, epochs: Epochs, archipelago: Archipelago, announce: Announce
    ) -> None:
        self._crew, self._epochs, self._archipelago = crew, epochs, archipelago
        self._announce = announce
        count = len(archipelago.states)
        self.workers_per_island = crew.size / count
        self.nodes = [""] * count
        self.under_way: dict[int, Order] = {}  # by worker
        self._holder: dict[int, int] = {}  # the worker that has an island's latest state
        self._held: dict[int, int] = {}  # the island that a worker last had
        self._losses = [0] * count

    def send(self, pause_after: float) -> None:
        """Give every idle worker an order, while there are islands with work to do."""
        idle = dict.fromkeys(self._crew.idle())
        moving = []
        for island in self._epochs.take(len(idle)):
            worker = self._holder.get(island)
            if worker is not None and worker in idle and self._held[worker] == island:
                del idle[worker]
                self._give(worker, self._epochs.order(island, pause_after)._replace(state=None))
            else:
                moving.append(island)
        for worker, island in zip(idle, moving, strict=False):
            self._give(worker, self._epochs.order(island, pause_after))

    def collect(self, timeout: float) -> None:
        for worker, report in self._crew.collect(timeout):
            order = self.under_way.pop(worker)
            if report is None:
                self._recover(order.island)
            else:
                self._losses[order.island] = 0
                self.nodes[order.island] = self._crew.node_of(worker)
                self._epochs.absorb(order, report)

    def _give(self, worker: int, order: Order) -> None:
        self._holder[order.island], self._held[worker] = worker, order.island
        self.under_way[worker] = order
        self._crew.send(worker, order)

    def _recover(self, island: int) -> None:
        self._losses[island] += 1
        if self._losses[island] >= _SPARE_LOSSES + self._crew.size:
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
