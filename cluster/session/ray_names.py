"""Names that Ray fixes."""

# `ray up` leaves the launcher file here on the head, with each node type's resources filled in.
LAUNCHER_FILE = "ray_bootstrap_config.yaml"
# The environment variable in which `ray job submit` describes the job.
JOB_CONFIG = "RAY_JOB_CONFIG_JSON_ENV_VAR"
