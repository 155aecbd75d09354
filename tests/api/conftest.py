from tests.cli.conftest import clusters_opened, database, experiment, folder, htga  # noqa: F401
