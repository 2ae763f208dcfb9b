# A Ray cluster on Google Cloud: an on-demand head and up to 16 spot workers, none with a public address.
# Fill in each CHANGE-ME, then run `ray up cluster/gcp.yaml` from the project's root, on a machine
# that can reach the subnet. See docs/how-to/clusters.md.
cluster_name: lbbd
auth_mode: token  # `ray up` knows this from 2.61 on: pip install ".[launch]"
max_workers: 16
upscaling_speed: 4.0
idle_timeout_minutes: 5

provider:
  type: gcp
  project_id: CHANGE-ME
  region: us-west1
  availability_zone: us-west1-a  # any zone of the region, as a subnet spans them all
  use_internal_ips: true

auth:
  ssh_user: ubuntu

head_node_type: head
available_node_types:
  head:
    # The other two CPUs are left to the driver and to Ray.
    resources: {CPU: 2}
    node_config:
      machineType: n2-standard-4
      # Without accessConfigs there is no public address. The subnet needs Cloud NAT for installing
      # packages, and firewall rules that admit traffic from within it, and SSH from your machine.
      networkInterfaces: &network
        - subnetwork: regions/us-west1/subnetworks/CHANGE-ME
      disks: &disks
        - boot: true
          autoDelete: true
          type: PERSISTENT
          initializeParams:
            diskSizeGb: 50
            sourceImage: projects/ubuntu-os-cloud/global/images/family/ubuntu-2404-lts-amd64
  spot:
    min_workers: 0
    max_workers: 16
    resources: {CPU: 16}
    node_config:
      machineType: t2d-standard-16
      networkInterfaces: *network
      disks: *disks
      scheduling:
        provisioningModel: SPOT
        instanceTerminationAction: DELETE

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
  - ~/lbbd-env/bin/pip install google-api-python-client cryptography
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
