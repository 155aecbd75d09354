# One image for the Ray head, the Ray workers and the MLflow server: their versions must agree.
# Any base will do that has bash, useradd, and Python 3.11 to 3.13 as `python`, with pip.
ARG BASE=python:3.11-slim-bookworm

# The dependencies get a layer of their own, which only a change to their list makes again.
FROM $BASE AS dependencies
COPY pyproject.toml /
RUN python -c 'import tomllib; project = tomllib.load(open("/pyproject.toml", "rb"))["project"]; \
print(*project["dependencies"], *project["optional-dependencies"]["postgres"], sep="\n")' >/list

FROM $BASE
# Fixed, because the server would migrate its database, unasked, for any other minor version.
ARG MLFLOW=3.18
# Fixed, because kuberay.yaml states it, and the health checks are tried with no other.
ARG RAY=2.61.0
COPY --from=dependencies /list /usr/local/share/htga-requirements.txt
RUN python -m pip install --no-cache-dir --requirement /usr/local/share/htga-requirements.txt \
    "mlflow==$MLFLOW.*" "ray==$RAY"

# A named volume takes its owner from the folder that it covers. With the file in its home, a Ray
# head does not ask the cloud's metadata addresses where it is.
RUN useradd --create-home --uid 1000 htga \
    && install -d -o htga -g htga /runs /artifacts /cache \
    && echo '{}' >/home/htga/ray_bootstrap_config.yaml

COPY . /usr/local/src/htga-ray
RUN python -m pip install --no-cache-dir --no-deps /usr/local/src/htga-ray \
    && install /usr/local/src/htga-ray/docker/bin/* /usr/local/bin/

USER 1000
WORKDIR /runs
# Ray's and MLflow's own commands report to nobody either.
ENV HTGA_CACHE_DIR=/cache \
    RAY_USAGE_STATS_ENABLED=0 \
    RAY_USAGE_STATS_REPORT_URL=http://127.0.0.1:9 \
    RAY_ENABLE_UV_RUN_RUNTIME_ENV=0 \
    MLFLOW_DISABLE_TELEMETRY=true \
    MLFLOW_DISABLE_AGENT_HINT=true \
    MLFLOW_MODEL_CATALOG_URI=""

CMD ["htga", "--help"]
