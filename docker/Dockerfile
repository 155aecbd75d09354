# One image for the Ray head, the Ray workers and the MLflow server: their versions must agree.
FROM python:3.11-slim-bookworm

# Fixed, because the server would migrate its database, unasked, for any other minor version.
ARG MLFLOW=3.18
RUN --mount=target=/source pip install --no-cache-dir "/source[postgres]" "mlflow==$MLFLOW.*"
COPY --chmod=755 docker/bin/ /usr/local/bin/

# A named volume takes its owner from the folder that it covers.
RUN useradd --create-home --uid 1000 htga \
    && install -d -o htga -g htga /runs /artifacts /cache
USER 1000
WORKDIR /runs
ENV HTGA_CACHE_DIR=/cache

CMD ["htga", "--help"]
