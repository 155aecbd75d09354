"""The settings under which a Ray node contacts nobody."""

import site
from pathlib import Path

from platformdirs import user_cache_path

from htga_ray.files.cache import cache_folder, writable_cache

# Any process that imports Ray needs these.
NO_REPORTING = {
    "RAY_USAGE_STATS_ENABLED": "0",
    # A head posts one report even with statistics off. Nothing listens on the discard port.
    "RAY_USAGE_STATS_REPORT_URL": "http://127.0.0.1:9",
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
}

_ONE_THREAD = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


def quiet_environment(folder: Path, *, loopback: bool = True) -> dict[str, str]:
    """Variables to add to those of a Ray node that is about to start. `folder` becomes its home.

    A head asks the cloud's metadata addresses where it is, unless its home holds a bootstrap file.
    With `loopback`, the node can be reached from this machine only.
    """
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "ray_bootstrap_config.yaml").write_text("{}\n")
    return {
        **NO_REPORTING,
        **dict.fromkeys(_ONE_THREAD, "1"),
        "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0" if loopback else "1",
        "HOME": str(folder),
        # These would otherwise move with the home, which serves only where no cache can be written.
        "MPLCONFIGDIR": str(writable_cache("matplotlib") or folder),
        "XDG_CACHE_HOME": str(user_cache_path() if writable_cache("kernels") else folder),
        "HTGA_CACHE_DIR": str(cache_folder()),
        "PYTHONUSERBASE": site.getuserbase(),
    }
