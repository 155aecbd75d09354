"""How the parts of a run reach each other, on threads or on Ray."""

from concurrent.futures import Future
from typing import Any, Protocol


class Peer(Protocol):
    """The address of a worker or a coordinator. It can be sent to any other."""

    def call(self, method: str, *arguments: object) -> Future[Any]:
        """The result raises what the method has raised, or `WorkerLostError`."""

    def tell(self, method: str, *arguments: object) -> None:
        """For a method that returns at once. It may arrive twice, or after a later one."""
