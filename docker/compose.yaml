# A Ray cluster on one machine. From the checkout's root:
#   export DTAR_USER=$(id -u):$(id -g)
#   docker compose -f docker/compose.yaml run --rm job run

x-node: &node
  build: {context: .., dockerfile: docker/Dockerfile}
  user: ${DTAR_USER:-1000:1000}
  init: true
  shm_size: 2gb # Ray's object store

x-environment: &environment
  RAY_AUTH_MODE: token
  RAY_AUTH_TOKEN_PATH: /token/auth_token
  RAY_USAGE_STATS_ENABLED: "0"
  # Ray posts one report even with statistics off. Nothing listens on this port.
  RAY_USAGE_STATS_REPORT_URL: http://127.0.0.1:9/

x-healthcheck: &healthcheck
  test: [CMD, dtar-node, healthy]
  interval: 15s
  timeout: 30s
  start_period: 60s

services:
  head:
    <<: *node
    command: [dtar-node, head]
    environment: *environment
    healthcheck: *healthcheck
    ports: ["127.0.0.1:8265:8265"] # the dashboard
    volumes: ["token:/token"]

  worker:
    <<: *node
    command: [dtar-node, worker]
    environment:
      <<: *environment
      RAY_ADDRESS: head:6379
      DTAR_WORKER_CPUS: ${DTAR_WORKER_CPUS:-2}
    healthcheck: *healthcheck
    depends_on:
      head: {condition: service_healthy}
    restart: on-failure
    volumes: ["token:/token:ro"]

  job:
    <<: *node
    entrypoint: [dtar-node, job]
    command: [run]
    environment:
      <<: *environment
      RAY_ADDRESS: head:6379
    depends_on:
      worker: {condition: service_healthy}
    # The checkout and not runs/ alone, which Docker would create for root if it were missing.
    volumes: ["token:/token:ro", "..:/work"]
    working_dir: /work

volumes:
  token:
