"""Which Ray cluster to use."""

import os
from dataclasses import dataclass

from htga_ray.errors import InputError, require_whole


@dataclass(frozen=True)
class RaySettings:
    """With no address here or in `RAY_ADDRESS`, or with "local", a private Ray is started."""

    address: str | None = None
    num_cpus: int | None = None  # the most CPUs to use at once; by default all

    def __post_init__(self) -> None:
        if self.address is not None and not isinstance(self.address, str):
            raise InputError(f"ray.address must be HOST:PORT, auto or local, not {self.address!r}")
        if self.num_cpus is not None:
            require_whole("ray.num_cpus", self.num_cpus, 1, 1_000_000)

    @property
    def remote_address(self) -> str | None:
        """The running cluster to attach to, if any."""
        address = self.address or os.environ.get("RAY_ADDRESS")
        return address if address and address != "local" else None
