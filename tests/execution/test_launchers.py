"""The files in cluster/, checked without launching anything."""

import os
import re
import shlex
import shutil
import socket
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
import yaml
from packaging.requirements import Requirement

from lbbd.config import compose, to_settings
from lbbd.execution.on_ray.connection import RAY_VERSIONS

ROOT = Path(__file__).parents[2]
CLUSTER = ROOT / "cluster"
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
launchers = pytest.mark.parametrize("name", ["aws", "gcp", "machines"])


def prepared(name):
    """With the defaults that `ray up` would fill in, some of which are unsafe."""
    from ray.autoscaler._private.util import prepare_config

    return prepare_config(yaml.safe_load((CLUSTER / f"{name}.yaml").read_text()))


def start_options(commands):
    from ray.scripts.scripts import start

    return start.make_context("start", shlex.split(commands[-1].partition("ray start")[2])).params


@launchers
def test_a_launcher_passes_rays_own_validation(name):
    from ray.autoscaler._private.util import validate_config

    config = prepared(name)
    validate_config(config)
    assert config["auth_mode"] == "token" and config["max_workers"] > 0


@launchers
def test_a_launcher_installs_our_wheel_and_keeps_the_dashboard_private(name):
    config = prepared(name)
    ((mount, source),) = config["file_mounts"].items()
    assert source == "dist" and "cluster" in PROJECT["optional-dependencies"]
    for role in ("head", "worker"):
        script = "\n".join(config[f"{role}_setup_commands"])
        assert f"{mount}/lbbd-*.whl" in script and "ray-wheels" not in script
        assert "-m lbbd.methods.warm_up" in script
        subprocess.run(["bash", "-n"], input=script, text=True, check=True)
    head, worker = (start_options(config[f"{role}_start_ray_commands"]) for role in ("head", "worker"))
    assert head["head"] and head["dashboard_host"] == "127.0.0.1"
    assert worker["address"] == f"$RAY_HEAD_IP:{head['port']}"


def stand_in(path, script):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"#!/bin/bash\n{script}\n")
    path.chmod(0o755)


@launchers
def test_the_set_up_installs_the_wheel_built_last_and_compiles(name, tmp_path):
    (tmp_path / "lbbd-wheel").mkdir()
    for built, version in enumerate(["0.9.0", "0.10.0", "0.2.0"]):
        (wheel := tmp_path / "lbbd-wheel" / f"lbbd-{version}-py3-none-any.whl").touch()
        os.utime(wheel, (built, built))
    for program in ("pip", "python"):
        stand_in(tmp_path / "lbbd-env/bin" / program, 'echo "${@: -1}"')
    script = "\n".join(c for c in prepared(name)["worker_setup_commands"] if c.startswith("~/lbbd-env/bin/"))
    environment = {**os.environ, "HOME": str(tmp_path)}
    *installed, compiling = subprocess.check_output(
        ["bash", "-ec", script], env=environment, text=True
    ).splitlines()
    assert installed == [f"{wheel}[cluster]", str(wheel)] and compiling == "lbbd.methods.warm_up"


def test_own_machines_avoid_the_autoscaler_that_leaves_one_out(tmp_path):
    from ray.autoscaler._private.util import with_envs
    from ray.autoscaler.v2.instance_manager.config import AutoscalingConfig
    from ray.autoscaler.v2.scheduler import ResourceDemandScheduler, SchedulingRequest
    from ray.autoscaler.v2.schema import AutoscalerInstance
    from ray.core.generated.instance_manager_pb2 import Instance, NodeKind

    config = prepared("machines") | {"auth": {}}  # Ray would read the SSH key.
    head = Instance(
        instance_type=config["head_node_type"], status=Instance.ALLOCATED, node_kind=NodeKind.HEAD
    )
    request = SchedulingRequest(
        disable_launch_config_check=True,
        node_type_configs=AutoscalingConfig(config, skip_content_hash=True).get_node_type_configs(),
        current_instances=[AutoscalerInstance(im_instance=head)],
    )
    launches = ResourceDemandScheduler().schedule(request).to_launch
    assert sum(launch.count for launch in launches) == len(config["provider"]["worker_ips"]) - 1
    # `ray up` switches version 2 on like this.
    command = with_envs(config["head_start_ray_commands"], {"RAY_enable_autoscaler_v2": "1"})[-1]
    stand_in(tmp_path / "ray", "echo $RAY_enable_autoscaler_v2")
    assert subprocess.check_output(["/bin/bash", "-c", command], env={"PATH": str(tmp_path)}) == b"0\n"


def test_the_allowed_versions_of_ray_are_the_tested_ones():
    (ray,) = (r for r in map(Requirement, PROJECT["dependencies"]) if r.name == "ray")
    assert ray.specifier == f">={RAY_VERSIONS[0]},<={RAY_VERSIONS[-1]}"


def test_aws_has_spot_workers_and_no_public_addresses():
    config = prepared("aws")
    nodes = {name: kind["node_config"] for name, kind in config["available_node_types"].items()}
    assert config["provider"]["use_internal_ips"] and set(nodes) == {"head", "spot"}
    assert "availability_zone" not in config["provider"]  # Ray refuses a subnet in any other.
    assert "InstanceMarketOptions" not in nodes["head"]
    assert nodes["spot"]["InstanceMarketOptions"] == {"MarketType": "spot"}
    for node in nodes.values():
        (interface,) = node["NetworkInterfaces"]
        # Without a group of ours, Ray makes one that admits SSH from anywhere.
        assert interface["AssociatePublicIpAddress"] is False and interface["Groups"]


def test_gcp_has_spot_workers_and_no_public_addresses():
    config = prepared("gcp")
    nodes = {name: kind["node_config"] for name, kind in config["available_node_types"].items()}
    assert config["provider"]["use_internal_ips"] and set(nodes) == {"head", "spot"}
    assert "scheduling" not in nodes["head"] and nodes["spot"]["scheduling"]["provisioningModel"] == "SPOT"
    assert all(list(node["networkInterfaces"][0]) == ["subnetwork"] for node in nodes.values())


def test_the_kuberay_job_matches_our_ray_and_keeps_its_results():
    claim, job = yaml.safe_load_all((CLUSTER / "kuberay.yaml").read_text())
    cluster = job["spec"]["rayClusterSpec"]
    head, workers = (g["template"]["spec"] for g in (cluster["headGroupSpec"], *cluster["workerGroupSpecs"]))
    assert cluster["rayVersion"] == RAY_VERSIONS[-1]
    assert cluster["authOptions"] == {"mode": "token"}
    assert cluster["headGroupSpec"]["serviceType"] == "ClusterIP"
    assert {pod["containers"][0]["image"] for pod in (head, workers)} == {"CHANGE-ME"}
    words = shlex.split(job["spec"]["entrypoint"])
    assert words[words.index("--out") + 1].startswith(head["containers"][0]["volumeMounts"][0]["mountPath"])
    assert "--resume" in words and job["spec"]["backoffLimit"] > 0
    assert head["volumes"][0]["persistentVolumeClaim"]["claimName"] == claim["metadata"]["name"]
    assert to_settings(compose("config", [word for word in words if "=" in word])).executor == "ray"


def test_the_dockerfile_copies_what_the_wheel_is_built_from():
    lines = re.findall(r"^COPY (.*) \S+$", (CLUSTER / "Dockerfile").read_text(), re.MULTILINE)
    copied = {source for line in lines for source in line.split()}
    assert {"pyproject.toml", PROJECT["readme"], "conf", "lbbd"} <= copied
    assert all((ROOT / source).exists() for source in copied)


@pytest.mark.parametrize(
    ("restarts", "command", "resumes"),
    [
        (0, "solve county --out run", False),
        (1, "solve county --out run", True),
        (2, "sweep county --out=run", True),
        (1, "solve county", False),
    ],
)
def test_the_slurm_script_survives_nodes_and_resumes(tmp_path, restarts, command, resumes):
    folder = Path(f"/tmp/lbbd-{os.getpid()}-{restarts}")
    (folder / "session_latest/sockets").mkdir(parents=True)
    stand_in(tmp_path / "python3", "echo 127.0.0.1")
    stand_in(tmp_path / "srun", 'echo srun "$@"')
    stand_in(tmp_path / "lbbd", 'echo lbbd "$@"')
    job = {"JOB_ID": os.getpid(), "CPUS_PER_TASK": 4, "JOB_NUM_NODES": 3, "RESTART_COUNT": restarts or ""}
    environment = {f"SLURM_{name}": str(value) for name, value in job.items()}
    environment |= {"SLURMD_NODENAME": "first", "PATH": f"{tmp_path}:{os.environ['PATH']}"}
    try:
        with socket.socket(socket.AF_UNIX) as raylet:
            raylet.bind(str(folder / "session_latest/sockets/raylet"))
        script = ["bash", CLUSTER / "slurm.sh", *command.split()]
        printed = subprocess.check_output(script, env=environment, text=True, timeout=60)
    finally:
        shutil.rmtree(folder)
    ours, *steps = sorted(line.split() for line in printed.splitlines())
    assert ours[1:-1] == [*command.split(), *["--resume"] * resumes] and ours[-1].startswith("address=")
    assert len(steps) == 2 and all("--no-kill" in step[: step.index("ray")] for step in steps)
    assert "\n#SBATCH --no-kill\n" in (CLUSTER / "slurm.sh").read_text().partition("set -e")[0]


def test_the_extra_for_launching_has_a_ray_that_knows_auth_mode():
    (ray,) = map(Requirement, PROJECT["optional-dependencies"]["launch"])
    assert list(ray.specifier.filter(RAY_VERSIONS)) == ["2.61.0"]


def test_the_warm_up_leaves_no_kernel_to_compile():
    script = """
import importlib, pathlib, re, lbbd.methods.warm_up
lbbd.methods.warm_up.warm_up()
for path in pathlib.Path("lbbd").rglob("*.py"):
    for name in re.findall(r"@kernel\\ndef (\\w+)", path.read_text()):
        kernel = getattr(importlib.import_module(".".join(path.with_suffix("").parts)), name)
        print(name, bool(kernel.signatures))
"""
    lines = subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, text=True).splitlines()
    assert len(lines) > 20 and [line for line in lines if not line.endswith("True")] == []
