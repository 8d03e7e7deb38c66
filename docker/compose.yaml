# A Ray cluster on one machine, and the default run on it. From the checkout's root:
#   docker compose up --exit-code-from job

x-node: &node
  image: dtar
  pull_policy: never # The head builds it.
  init: true
  shm_size: 2gb

# For the services that write runs. They see the checkout and not runs/ alone, which Docker would
# create for root if it were missing.
x-in-checkout: &in-checkout
  user: ${DTAR_USER:-0:0} # Root only to become the owner of the checkout.
  working_dir: /work

x-environment: &environment
  # Within shm_size. Ray's default, 30% of the memory, seldom is, and then goes to disk.
  DTAR_OBJECT_STORE_BYTES: "1500000000"
  DTAR_VOLUME: /work # Where `ray job submit` keeps its results.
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
    <<: [*node, *in-checkout]
    build: {context: .., dockerfile: docker/Dockerfile}
    pull_policy: build
    command: [dtar-node, head]
    environment: *environment
    healthcheck: *healthcheck
    ports: ["127.0.0.1:8265:8265"] # the dashboard
    volumes: ["token:/token", "..:/work"]

  worker:
    <<: *node
    user: ${DTAR_USER:-1000:1000}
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
    <<: [*node, *in-checkout]
    entrypoint: [dtar-node, job]
    command: [run]
    environment:
      <<: *environment
      RAY_ADDRESS: head:6379
    depends_on:
      worker: {condition: service_healthy}
    volumes: ["token:/token:ro", "..:/work"]

volumes:
  token:
