# A Ray cluster on AWS: `ray up cluster.yaml`, from the checkout. See docs/clusters.md.
# AWS is reached through your own profile, and the nodes reach S3 through their instance role.
cluster_name: vaxgrid
max_workers: 20
upscaling_speed: 2.0
idle_timeout_minutes: 5

provider:
  # With no security group given, Ray makes one that admits SSH and the cluster's own nodes.
  type: aws
  region: us-west-2
  cache_stopped_nodes: false

auth:
  ssh_user: ubuntu

head_node_type: head
available_node_types:
  head:
    resources: {CPU: 0}  # it drives; the workers simulate
    node_config:
      InstanceType: m6i.large
      BlockDeviceMappings: [{DeviceName: /dev/sda1, Ebs: {VolumeSize: 140, VolumeType: gp3}}]
  worker:
    min_workers: 0
    max_workers: 20
    resources: {}
    node_config:
      InstanceType: c6i.4xlarge
      InstanceMarketOptions: {MarketType: spot}
      # Ray makes this profile, with access to S3, for the head. Workers write results too.
      IamInstanceProfile: {Name: ray-autoscaler-v1}
      BlockDeviceMappings: [{DeviceName: /dev/sda1, Ebs: {VolumeSize: 140, VolumeType: gp3}}]

file_mounts:
  ~/vaxgrid: .
rsync_exclude: ["**/.git", "**/.git/**", "**/.venv", "**/.venv/**"]
rsync_filter: [.gitignore]

setup_commands:
  - python3 -m pip install --user uv || python3 -m pip install uv
  - test -d ~/env || python3 -m uv venv --python 3.11 ~/env
  - >-
    cd ~/vaxgrid && python3 -m uv pip install --python ~/env/bin/python --compile-bytecode
    --reinstall-package vaxgrid -c constraints.txt . "ray[default]" boto3
  - grep -q 'env/bin' ~/.bashrc || echo 'export PATH="$HOME/env/bin:$PATH"' >> ~/.bashrc
head_setup_commands: []
worker_setup_commands: []

head_start_ray_commands:
  - ~/env/bin/ray stop
  - >-
    ~/env/bin/ray start --head --port=6379 --dashboard-host=127.0.0.1 --disable-usage-stats
    --autoscaling-config=~/ray_bootstrap_config.yaml
worker_start_ray_commands:
  - ~/env/bin/ray stop
  - ~/env/bin/ray start --address=$RAY_HEAD_IP:6379
