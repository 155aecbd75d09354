"""Why a call to a store failed: in a line for the user, and whether waiting will mend it."""

from collections.abc import Iterator
from contextlib import contextmanager

from tenacity import Retrying, retry_if_exception, stop_after_attempt, wait_exponential

from htga_ray.errors import HtgaError
from htga_ray.tracking.quiet import quiet_client
from htga_ray.tracking.settings import Tracking, without_credentials

_TIMED_OUT, _TOO_MANY_REQUESTS, _SERVER_ERRORS = 408, 429, 500


def is_outage(error: BaseException) -> bool:
    """False for what would fail again, such as a refusal, a deleted run or a missing library."""
    import requests
    from mlflow.exceptions import MlflowException

    if isinstance(error, MlflowException):
        status = error.get_http_status_code()  # 500 where there was no answer
    elif isinstance(error, requests.HTTPError) and error.response is not None:
        status = error.response.status_code
    else:
        return isinstance(error, ConnectionError | TimeoutError | requests.RequestException)
    return status in (_TIMED_OUT, _TOO_MANY_REQUESTS) or status >= _SERVER_ERRORS


# Calls a function until it has outlasted half a minute's outage. MLflow's own retries are off,
# since they take four minutes and may make a run twice.
with_retries = Retrying(
    retry=retry_if_exception(is_outage),
    wait=wait_exponential(),
    stop=stop_after_attempt(6),
    reraise=True,
)


@contextmanager
def explaining(settings: Tracking, action: str) -> Iterator[None]:
    """Call MLflow quietly, and turn whatever is raised into a short, safe message."""
    try:
        with quiet_client():
            yield
    except HtgaError:
        raise
    except Exception as error:
        problem = f"cannot {action} the MLflow store {settings.location()}: {describe(error)}"
        raise HtgaError(problem) from None


def describe(error: BaseException) -> str:
    """The root cause in one line, without credentials."""
    while cause := error.__cause__ or (None if error.__suppress_context__ else error.__context__):
        error = cause
    text = getattr(error, "strerror", None) or str(error).strip() or type(error).__name__
    return without_credentials(text).splitlines()[0][:400]
