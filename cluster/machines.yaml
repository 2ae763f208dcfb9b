# A Ray cluster on Linux machines of your own, on a private network. Each needs SSH access with your key,
# and the same Python, 3.11 to 3.13, as `python3` with its venv module.
# Put in your addresses and user, then run `ray up cluster/machines.yaml` from the project's root.
# The `ray stop` below ends any other Ray that this user runs on these machines. See docs/how-to/clusters.md.
cluster_name: lbbd
auth_mode: token  # `ray up` knows this from 2.61 on: pip install ".[launch]"

provider:
  type: local
  head_ip: 10.0.0.10
  worker_ips: [10.0.0.11, 10.0.0.12]

auth:
  ssh_user: CHANGE-ME
  ssh_private_key: ~/.ssh/id_ed25519  # is copied to the head, which starts the workers

# Made by `python -m build --wheel`. Of several wheels there, the one built last is installed.
file_mounts:
  ~/lbbd-wheel: dist

setup_commands:
  - python3 -m venv ~/lbbd-env
  - grep -q lbbd-env ~/.bashrc || echo 'export PATH=~/lbbd-env/bin:$PATH' >> ~/.bashrc
  - ~/lbbd-env/bin/pip install "$(ls -t ~/lbbd-wheel/lbbd-*.whl | head -n 1)[cluster]"
  # A rebuilt wheel may have the same version.
  - ~/lbbd-env/bin/pip install --force-reinstall --no-deps "$(ls -t ~/lbbd-wheel/lbbd-*.whl | head -n 1)"
  # Compile the kernels once, before the node takes tasks, and not in each worker within a run's time limit.
  - ~/lbbd-env/bin/python -m lbbd.methods.warm_up
head_setup_commands: []
worker_setup_commands: []

head_start_ray_commands:
  - ray stop
  # The dashboard, which also takes jobs, listens on loopback: `ray dashboard` tunnels to it through SSH.
  # Version 2 of Ray's autoscaler counts the head as a worker here, and would leave one machine out.
  - >-
    RAY_enable_autoscaler_v2=0
    ray start --head --port=6379 --dashboard-host=127.0.0.1 --disable-usage-stats
    --autoscaling-config=~/ray_bootstrap_config.yaml
worker_start_ray_commands:
  - ray stop
  - ray start --address=$RAY_HEAD_IP:6379 --disable-usage-stats
