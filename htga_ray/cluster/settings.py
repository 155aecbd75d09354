"""Which Ray cluster to use."""

import os
from dataclasses import dataclass

from htga_ray.errors import InputError, require_whole


@dataclass(frozen=True)
class RaySettings:
    """Which Ray cluster the islands run on, and how much of it they may use.

    Args:
        address: Where to find the cluster. Give "HOST:PORT" of an existing cluster's head, "auto"
            for the cluster that is running on this machine, or "local" to start a private Ray.
            Without an address, the environment variable `RAY_ADDRESS` applies, and without that a
            private Ray is started. A program that has called `ray.init` itself keeps its cluster.
        num_cpus: The largest number of CPUs to use at once. By default, all may be used.

    Raises:
        InputError: If `address` is not text, or `num_cpus` is not a positive whole number. An
            address that is malformed or cannot be reached is an error only on joining.
    """

    address: str | None = None
    num_cpus: int | None = None

    def __post_init__(self) -> None:
        if self.address is not None and not isinstance(self.address, str):
            raise InputError(f"ray.address must be HOST:PORT, auto or local, not {self.address!r}")
        if "@" in (self.address or ""):  # It would be saved and shown.
            raise InputError("ray.address takes no password: set RAY_AUTH_TOKEN")
        if self.num_cpus is not None:
            require_whole("ray.num_cpus", self.num_cpus, 1, 1_000_000)

    @property
    def remote_address(self) -> str | None:
        """The existing cluster to join, if any."""
        address = self.address or os.environ.get("RAY_ADDRESS")
        return address if address and address != "local" else None
