# A head and up to four workers on AWS. Fill in the capitals, and from the checkout's root:
#   pip install boto3 && ray up cluster/aws.yaml
cluster_name: dtar
max_workers: 4
idle_timeout_minutes: 5

provider:
  type: aws
  region: us-west-2
  cache_stopped_nodes: false # `ray down` deletes the machines and their disks

auth:
  ssh_user: ubuntu

head_node_type: head
available_node_types:
  head:
    resources: {}
    node_config: &machine
      InstanceType: c7i.2xlarge
      ImageId: IMAGE_ID # Ubuntu 24.04 for amd64, in the region above
      # One that admits its own members, and SSH from your address; see docs/cluster.md.
      # The group that Ray would make admits SSH from anywhere.
      SecurityGroupIds: [SECURITY_GROUP_ID]
      BlockDeviceMappings:
        - DeviceName: /dev/sda1
          Ebs: {VolumeSize: 40}
  worker:
    min_workers: 0
    max_workers: 4
    resources: {}
    node_config:
      <<: *machine
      InstanceMarketOptions: {MarketType: spot}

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

# For a GPU, leave TORCH_INDEX out: PyPI's torch is the CUDA build.
setup_commands:
  - cloud-init status --wait; sudo apt-get update -qq && sudo apt-get install -y -qq python3-venv
  - TORCH_INDEX=https://download.pytorch.org/whl/cpu bash ~/dtar-source/cluster/install-node.sh
head_setup_commands:
  - pip install --quiet boto3

# The dashboard listens on the head's loopback; `ray dashboard` forwards it over SSH.
# Ray posts one report even with statistics off, so its URL leads nowhere.
head_start_ray_commands:
  - ray stop
  - >-
    RAY_USAGE_STATS_REPORT_URL=http://127.0.0.1:9/
    ray start --head --port=6379 --dashboard-host=127.0.0.1 --disable-usage-stats
    --autoscaling-config=~/ray_bootstrap_config.yaml
worker_start_ray_commands:
  - ray stop
  - ray start --address=$RAY_HEAD_IP:6379 --disable-usage-stats
