# A Ray cluster and an MLflow server on one machine. See docs/researchers/clusters.md.
#
# To change a setting, add it to .env and run `docker compose up --detach` again:
#   WORKERS             the number of worker nodes
#   WORKER_CPUS         the CPUs of each; keep their sum within the machine's cores
#   MLFLOW_PORT         MLflow's port on this machine
#   RAY_DASHBOARD_PORT  the port of Ray's dashboard on this machine
#
# The Dockerfile fixes MLflow's version, so a rebuild never changes the database. To upgrade:
#   docker compose exec -T postgres pg_dump --username=mlflow mlflow >backup.sql
#   docker compose stop mlflow
#   docker compose build --build-arg MLFLOW=3.19
#   docker compose run --rm mlflow sh -c 'mlflow db upgrade "$HTGA_DATABASE"'
#   docker compose up --detach
name: htga

x-image: &image
  image: htga-ray
  pull_policy: never
  init: true
  restart: unless-stopped
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-ray: &ray
  RAY_ADDRESS: ray-head:6379
  # Or a command would look for this node's address on the route to a public name server.
  RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER: "0"
  RAY_AUTH_MODE: token
  RAY_AUTH_TOKEN: ${RAY_AUTH_TOKEN:?run docker/make-secrets first}

services:
  postgres:
    image: postgres:15
    restart: unless-stopped
    environment:
      POSTGRES_USER: mlflow
      POSTGRES_DB: mlflow
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?run docker/make-secrets first}
    networks: [database]
    volumes: ["database:/var/lib/postgresql/data"]
    healthcheck:
      test: [CMD, pg_isready, --quiet, --host=127.0.0.1, --username=mlflow]
      interval: 5s
      retries: 24

  mlflow:
    <<: *image
    build:
      context: ..
      dockerfile: docker/Dockerfile
    command: [htga-mlflow]
    environment:
      HTGA_DATABASE: postgresql+psycopg2://mlflow@postgres/mlflow
      HTGA_ARTIFACTS: /artifacts
      PGPASSWORD: ${POSTGRES_PASSWORD:?run docker/make-secrets first}
    networks: [database, tracking]
    # Loopback only, since MLflow has no login. On a Mac, the AirPlay receiver holds port 5000.
    ports: ["127.0.0.1:${MLFLOW_PORT:-5050}:5000"]
    volumes: ["artifacts:/artifacts"]
    depends_on:
      postgres: {condition: service_healthy}
    healthcheck:
      test: [CMD, htga-answers, 127.0.0.1, "5000"]
      interval: 5s
      retries: 60

  # Commands run here: docker compose exec head htga run ...
  head:
    <<: *image
    command: [htga-node, head]
    environment:
      <<: *ray
      MLFLOW_TRACKING_URI: http://mlflow:5000
    networks:
      # A name on this network alone, so that the head gives workers an address they can reach.
      cluster: {aliases: [ray-head]}
      tracking: {}
    ports: ["127.0.0.1:${RAY_DASHBOARD_PORT:-8265}:8265"]
    volumes: ["runs:/runs", "cache:/cache"]
    shm_size: 512m
    depends_on:
      mlflow: {condition: service_healthy}
    healthcheck: &joined
      test: [CMD, htga-node, ready]
      interval: 5s
      retries: 60

  # Workers see no run's files, and have no way to MLflow. One compiles the search for all.
  worker:
    <<: *image
    command: [htga-node, worker]
    environment:
      <<: *ray
      WORKER_CPUS: ${WORKER_CPUS:-1}
    networks: [cluster]
    volumes: ["kernels:/cache"]
    shm_size: 512m
    deploy:
      replicas: ${WORKERS:-2}
    depends_on:
      head: {condition: service_healthy}
    healthcheck: *joined

networks:
  cluster: {internal: true}
  database: {internal: true}
  tracking: {}

volumes:
  artifacts: {}
  cache: {}
  database: {}
  kernels: {}
  runs: {}
