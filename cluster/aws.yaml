# A Ray cluster on AWS: an on-demand head and up to 16 spot workers, none with a public address.
# Fill in each CHANGE-ME, then run `ray up cluster/aws.yaml` from the project's root, on a machine
# that can reach the subnet. See docs/how-to/clusters.md.
cluster_name: lbbd
auth_mode: token  # `ray up` knows this from 2.61 on: pip install ".[launch]"
max_workers: 16
upscaling_speed: 4.0
idle_timeout_minutes: 5

provider:
  type: aws
  region: us-west-2  # The subnet below decides the zone.
  use_internal_ips: true
  cache_stopped_nodes: false

auth:
  ssh_user: ubuntu

head_node_type: head
available_node_types:
  head:
    # The other two CPUs are left to the driver and to Ray.
    resources: {CPU: 2}
    node_config:
      InstanceType: m7i.xlarge
      ImageId: &image ami-CHANGE-ME  # Ubuntu 24.04 for x86-64, in your region
      NetworkInterfaces: &network
        - DeviceIndex: 0
          AssociatePublicIpAddress: false
          SubnetId: subnet-CHANGE-ME  # private, with a NAT gateway for installing packages
          Groups: [sg-CHANGE-ME]  # admits all traffic from itself, and SSH from your machine
      BlockDeviceMappings:
        - {DeviceName: /dev/sda1, Ebs: {VolumeSize: 100}}
  spot:
    min_workers: 0
    max_workers: 16
    resources: {CPU: 16}
    node_config:
      InstanceType: c7a.4xlarge
      ImageId: *image
      NetworkInterfaces: *network
      InstanceMarketOptions: {MarketType: spot}
      BlockDeviceMappings:
        - {DeviceName: /dev/sda1, Ebs: {VolumeSize: 30}}

# Made by `python -m build --wheel`. Of several wheels there, the one built last is installed.
file_mounts:
  ~/lbbd-wheel: dist

setup_commands:
  - cloud-init status --wait || true
  - sudo apt-get update && sudo apt-get install -y python3-venv
  - python3 -m venv ~/lbbd-env
  - grep -q lbbd-env ~/.bashrc || echo 'export PATH=~/lbbd-env/bin:$PATH' >> ~/.bashrc
  - ~/lbbd-env/bin/pip install "$(ls -t ~/lbbd-wheel/lbbd-*.whl | head -n 1)[cluster]"
  # A rebuilt wheel may have the same version.
  - ~/lbbd-env/bin/pip install --force-reinstall --no-deps "$(ls -t ~/lbbd-wheel/lbbd-*.whl | head -n 1)"
  # Compile the kernels once, before the node takes tasks, and not in each worker within a run's time limit.
  - ~/lbbd-env/bin/python -m lbbd.methods.warm_up
head_setup_commands:
  - ~/lbbd-env/bin/pip install boto3
worker_setup_commands: []

head_start_ray_commands:
  - ray stop
  # The dashboard, which also takes jobs, listens on loopback: `ray dashboard` tunnels to it through SSH.
  - >-
    ulimit -n 65536;
    ray start --head --port=6379 --dashboard-host=127.0.0.1 --disable-usage-stats
    --autoscaling-config=~/ray_bootstrap_config.yaml
worker_start_ray_commands:
  - ray stop
  - ulimit -n 65536; ray start --address=$RAY_HEAD_IP:6379 --disable-usage-stats
