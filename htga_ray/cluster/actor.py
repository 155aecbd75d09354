"""The Ray actor that hosts islands."""

import pickle
from functools import cache
from importlib import metadata

from htga_ray.errors import HtgaError
from htga_ray.islands.messages import EvolveReply, EvolveRequest, Readiness, SearchSpec
from htga_ray.islands.worker import IslandWorker


class IslandActor(IslandWorker):
    """It holds nothing that the driver lacks, so losing it costs only the request under way."""

    def prepare_checked(self, spec: SearchSpec, drivers_version: str | None) -> Readiness:
        """`prepare`, on a node that has the driver's htga-ray. Another would search differently."""
        version = installed_version()
        if version and drivers_version and version != drivers_version:
            raise HtgaError(
                f"a node of the Ray cluster has htga-ray {version}, and this machine has "
                f"{drivers_version}: install the same version on both"
            )
        return self.prepare(spec)

    def evolve_packed(self, request: bytes) -> bytes:
        return pack(self.evolve(pickle.loads(request)))


def pack(message: EvolveRequest | EvolveReply) -> bytes:
    """Ray passes bytes on as they are. Its own packing is slower, and makes arrays read-only."""
    return pickle.dumps(message, protocol=5)


@cache
def installed_version() -> str | None:
    try:
        return metadata.version("htga-ray")
    except metadata.PackageNotFoundError:
        return None  # The sources came in a job's working directory.
