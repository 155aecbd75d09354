import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from htga_ray.islands.host import Cancelled, CpuQueue
from tests.cluster.nodes import wait_for


def test_a_small_run_does_not_overtake_a_large_one():
    queue, served = CpuQueue(lambda: 2), []

    def take(wanted):
        with queue.take(wanted, threading.Event()) as granted:
            served.append(granted)

    with ThreadPoolExecutor() as executor, queue.take(1, threading.Event()):
        executor.submit(take, 5)
        wait_for(lambda: len(queue._waiting) == 1, "the large run to queue")
        executor.submit(take, 1)
        wait_for(lambda: len(queue._waiting) == 2 or served, "the small run to queue")
    assert served == [2, 1]


def test_a_cancelled_run_gives_up_its_place():
    queue, cancel = CpuQueue(lambda: 2), threading.Event()
    with queue.take(1, threading.Event()):
        threading.Timer(0.05, cancel.set).start()
        with pytest.raises(Cancelled), queue.take(2, cancel):
            pass
        with queue.take(1, threading.Event()) as granted:
            assert granted == 1
