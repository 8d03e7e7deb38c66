# Machines that you reach by SSH. Fill in the capitals, and from the checkout's root:
#   ray up cluster/ssh.yaml
# Each machine needs rsync, nftables, `sudo nft` without a password, and the same Python, 3.11 to
# 3.14, with venv.
cluster_name: dtar

# Only these addresses can reach Ray's ports, so name those that the machines use for each other.
provider:
  type: local
  head_ip: HEAD_ADDRESS
  worker_ips: [WORKER_ADDRESS]

# The head logs in to the workers with a copy of this key, so make one for this cluster alone.
auth:
  ssh_user: USER
  ssh_private_key: ~/.ssh/dtar

# `ray up` copies your ~/.ray/auth_token to the nodes, and makes one if you have none.
auth_mode: token

# Listed one by one, because Ray reads every file below a mount, .venv and runs too.
file_mounts:
  ~/dtar-source/dtar: dtar
  ~/dtar-source/cluster: cluster
  ~/dtar-source/envs: envs
  ~/dtar-source/models: models
  ~/dtar-source/partition: partition
  ~/dtar-source/constraints.txt: constraints.txt
  ~/dtar-source/pyproject.toml: pyproject.toml
  ~/dtar-source/LICENSE: LICENSE
  ~/dtar-source/README.md: README.md
rsync_exclude: [__pycache__]
# The workers' firewall reads the addresses there. Ray would take `~` for the head's home.
cluster_synced_files: [./ray_bootstrap_config.yaml]

# For a GPU, leave TORCH_INDEX out: PyPI's torch is the CUDA build.
setup_commands:
  - TORCH_INDEX=https://download.pytorch.org/whl/cpu bash ~/dtar-source/cluster/install-node.sh

# The dashboard listens on the head's loopback; `ray dashboard` forwards it over SSH.
# Ray posts one report even with statistics off, so its URL leads nowhere.
# Version 2 of the autoscaler does not know this provider's head, and would start no worker.
head_start_ray_commands:
  - ray stop
  - >-
    RAY_USAGE_STATS_REPORT_URL=http://127.0.0.1:9/ RAY_enable_autoscaler_v2=0
    python -P -m dtar.cluster.firewall
    ray start --head --port=6379 --dashboard-host=127.0.0.1 --disable-usage-stats
    --autoscaling-config=~/ray_bootstrap_config.yaml
worker_start_ray_commands:
  - ray stop
  - python -P -m dtar.cluster.firewall ray start --address=$RAY_HEAD_IP:6379 --disable-usage-stats
