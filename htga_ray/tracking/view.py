"""How the MLflow UI first shows an experiment: a saved view, kept in the experiment's tags."""

import json

from htga_ray.tracking import names

_VIEW_KEY = "htga"
_METRICS = (names.MAKESPAN, names.GAP, names.SECONDS_TO_BEST, names.EVALUATIONS)
_VIEW = {
    # Newest first. Under its usual name, start_time, the order would fold a sweep into one row.
    "orderByKey": "attributes.created",
    "orderByAsc": False,
    "selectedColumns": [f"metrics.`{metric}`" for metric in _METRICS],
    "columnWidths": {"attributes.`Run Name`": 420},
}

EXPERIMENT_TAGS = {
    # Without it the UI opens on its pages for language models.
    "mlflow.experimentKind": "custom_model_development",
    f"mlflow.sharedViewState.{_VIEW_KEY}": json.dumps(_VIEW),
}


def runs_route(experiment_id: str, tags: dict[str, str]) -> str:
    """The part of the URL after the server's address. Others' experiments have no saved view."""
    saved = f"mlflow.sharedViewState.{_VIEW_KEY}" in tags
    return f"/#/experiments/{experiment_id}/runs" + f"?viewStateShareKey={_VIEW_KEY}" * saved
