"""Where the UI opens: on an experiment's runs, with sweeps unfolded and the results in view."""

import json
from typing import NamedTuple

from htga_ray.tracking import names
from htga_ray.tracking.failures import explaining
from htga_ray.tracking.settings import Tracking
from htga_ray.tracking.store import Store, open_client

_METRICS = (names.MAKESPAN, names.GAP, names.SECONDS_TO_BEST, names.EVALUATIONS)
_UNFOLDED_SWEEPS = 20

# MLflow keeps its view in the browser's storage. What the user has chosen there stays.
_PAGE = """<!doctype html><meta charset="utf-8"><title>htga</title><script>
const [route, viewKey, view, preferences] = %s;
try {
  for (const [key, value] of Object.entries(preferences))
    if (localStorage.getItem(key) === null) localStorage.setItem(key, JSON.stringify(value));
  const chosen = JSON.parse(localStorage.getItem(viewKey)) ?? {};
  const runsExpanded = {...view.runsExpanded, ...chosen.runsExpanded};
  localStorage.setItem(viewKey, JSON.stringify({...view, ...chosen, runsExpanded}));
} finally {
  location.replace(route);
}
</script>"""
_PREFERENCES = {
    "mlflow.workflowType_v1": "machine_learning",
    "mlflow.settings.telemetry.enabled_v1": False,
    "mlflow.assistant.fab.autoOpenedOnFirstLoad_v1": True,
}


class Landing(NamedTuple):
    experiment_id: str | None  # None in a store without runs
    sweeps: list[str]

    @property
    def route(self) -> str:
        """What follows the server's address."""
        runs = f"/{self.experiment_id}/runs" if self.experiment_id else ""
        return f"/#/experiments{runs}?workflowType=machine_learning"

    def page(self) -> str:
        """A page that sets up the view, then goes on to `route`."""
        metrics = [f"metrics.`{metric}`" for metric in _METRICS]
        view = {
            "selectedColumns": metrics,
            "columnOrder": ["attributes.`Run Name`", "runDateAndNestInfo", "duration", *metrics],
            "columnWidths": {"attributes.`Run Name`": 420},
            "runsExpanded": dict.fromkeys(self.sweeps, True),
        }
        key = f'MLflowLocalStorage-1.1-ExperimentPage-["{self.experiment_id}"]-ReactComponentState'
        return _PAGE % json.dumps([self.route, key, view, _PREFERENCES]).replace("<", r"\u003c")


def find_landing(settings: Tracking, *, latest: bool) -> Landing:
    """On `settings.experiment`, or on the experiment of the `latest` run."""
    client = open_client(settings)
    with explaining(settings, "read"):
        if latest:
            every = [experiment.experiment_id for experiment in client.search_experiments()]
            if not every or not (newest := client.search_runs(every, max_results=1)):
                return Landing(None, [])
            experiment_id = newest[0].info.experiment_id
        else:
            experiment_id = Store(settings).experiment_id
        condition = f"tags.`{names.KIND}` = '{names.SWEEP}'"
        sweeps = client.search_runs([experiment_id], condition, max_results=_UNFOLDED_SWEEPS)
    return Landing(experiment_id, [sweep.info.run_id for sweep in sweeps])
