# Lets `docker compose up` work here. Compose before 2.20 needs `-f docker/compose.yaml`.
include: [docker/compose.yaml]
