"""The files in cluster/, checked without launching anything."""

import re
import shlex
import subprocess
import tomllib
from pathlib import Path

import pytest
import yaml

import lbbd
from lbbd.config import compose, to_settings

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
        assert f"{mount}/lbbd-*.whl)[cluster]" in script and "ray-wheels" not in script
        subprocess.run(["bash", "-n"], input=script, text=True, check=True)
    head, worker = (start_options(config[f"{role}_start_ray_commands"]) for role in ("head", "worker"))
    assert head["head"] and head["dashboard_host"] == "127.0.0.1"
    assert worker["address"] == f"$RAY_HEAD_IP:{head['port']}"


def test_aws_has_spot_workers_and_no_public_addresses():
    config = prepared("aws")
    nodes = {name: kind["node_config"] for name, kind in config["available_node_types"].items()}
    assert config["provider"]["use_internal_ips"] and set(nodes) == {"head", "spot"}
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


def test_the_kuberay_job_matches_this_version_and_keeps_its_results():
    claim, job = yaml.safe_load_all((CLUSTER / "kuberay.yaml").read_text())
    cluster = job["spec"]["rayClusterSpec"]
    head, workers = (g["template"]["spec"] for g in (cluster["headGroupSpec"], *cluster["workerGroupSpecs"]))
    assert f"ray=={cluster['rayVersion']}" in PROJECT["dependencies"]
    assert cluster["authOptions"] == {"mode": "token"}
    assert cluster["headGroupSpec"]["serviceType"] == "ClusterIP"
    assert {pod["containers"][0]["image"] for pod in (head, workers)} == {
        f"CHANGE-ME/lbbd:{lbbd.__version__}"
    }
    words = shlex.split(job["spec"]["entrypoint"])
    assert words[words.index("--out") + 1].startswith(head["containers"][0]["volumeMounts"][0]["mountPath"])
    assert head["volumes"][0]["persistentVolumeClaim"]["claimName"] == claim["metadata"]["name"]
    assert to_settings(compose("config", [word for word in words if "=" in word])).executor == "ray"


def test_the_dockerfile_copies_what_the_wheel_is_built_from():
    lines = re.findall(r"^COPY (.*) \S+$", (CLUSTER / "Dockerfile").read_text(), re.MULTILINE)
    copied = {source for line in lines for source in line.split()}
    assert {"pyproject.toml", PROJECT["readme"], "conf", "lbbd"} <= copied
    assert all((ROOT / source).exists() for source in copied)


def test_the_slurm_script_parses():
    subprocess.run(["bash", "-n", CLUSTER / "slurm.sh"], check=True)
