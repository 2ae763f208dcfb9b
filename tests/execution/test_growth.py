"""Waiting and asking for nodes. The head and the autoscaler's scheduler are real; nothing is launched."""

import contextlib
import json
import time

import pytest
from ray._private import ray_constants
from ray.autoscaler.v2 import utils
from ray.autoscaler.v2.instance_manager.config import NodeTypeConfig
from ray.autoscaler.v2.scheduler import ResourceDemandScheduler, SchedulingRequest
from ray.autoscaler.v2.sdk import get_cluster_resource_state
from ray.core.generated.autoscaler_pb2 import AutoscalingState
from ray.experimental import internal_kv

from lbbd.errors import RunError
from lbbd.execution.factory import open_executor
from lbbd.execution.on_ray import autoscaler, capacity
from lbbd.execution.on_ray.capacity import Capacity
from lbbd.execution.tasks import Task
from lbbd.settings import Settings
from tests.execution import jobs
from tests.ray_fixtures import Node, wait_until

pytestmark = [pytest.mark.xdist_group("cluster"), pytest.mark.usefixtures("cluster")]


@contextlib.contextmanager
def status_of_version_1(node_type):
    status = {"autoscaler_report": {"node_type_mapping": {"10.0.0.5": node_type}}}
    internal_kv._internal_kv_put(ray_constants.DEBUG_AUTOSCALING_STATUS, json.dumps(status))
    try:
        yield
    finally:
        internal_kv._internal_kv_del(ray_constants.DEBUG_AUTOSCALING_STATUS)


@pytest.fixture
def autoscaled():
    with status_of_version_1("head"):
        yield
    autoscaler.request(0, 1)


def requested_of_version_1():
    return json.loads(internal_kv._internal_kv_get(ray_constants.AUTOSCALER_RESOURCE_REQUEST_CHANNEL) or "[]")


def launched_by_version_2():
    """One round of an autoscaler that may launch 4 nodes of 16 CPUs."""
    head = internal_kv.internal_kv_get_gcs_client()
    state = get_cluster_resource_state(head)
    spot = NodeTypeConfig(name="spot", min_worker_nodes=0, max_worker_nodes=4, resources={"CPU": 16})
    reply = ResourceDemandScheduler().schedule(
        SchedulingRequest(
            disable_launch_config_check=True,
            node_type_configs={"spot": spot},
            cluster_resource_constraints=state.cluster_resource_constraints,
        )
    )
    report = AutoscalingState(
        autoscaler_state_version=time.time_ns(),
        infeasible_cluster_resource_constraints=reply.infeasible_cluster_resource_constraints,
    )
    head.report_autoscaling_state(report.SerializeToString())
    return sum(launch.count for launch in reply.to_launch)


def test_a_task_too_large_for_a_fixed_cluster_is_a_clear_error(cluster, monkeypatch):
    monkeypatch.setattr(capacity, "_JOINING_SECONDS", 0)
    executor = open_executor(Settings(address=cluster.address), cpus_per_task=2)
    with (
        status_of_version_1("node_only_watched"),
        contextlib.closing(executor),
        pytest.raises(RunError, match=r"no node has over 1.*lower cpus"),
    ):
        jobs.run(executor, Task("add", jobs.add, ()))


def test_an_autoscaler_is_given_time_but_not_for_ever(autoscaled, caplog):
    room = Capacity(cpus_per_task=2)
    assert [room.count_slots(now) for now in (0, 600)] == [0, 0]
    assert caplog.text.count("no node has over 1; waiting") == 1
    with pytest.raises(RunError, match="none has joined in 1800 s"):
        room.count_slots(1800)


def test_a_large_task_runs_on_the_node_that_joins_for_it(cluster, autoscaled, monkeypatch, caplog):
    monkeypatch.setattr(capacity, "_JOINING_SECONDS", 0)
    with contextlib.closing(open_executor(Settings(address=cluster.address), cpus_per_task=2)) as executor:
        executor.share(1)
        executor.submit(Task("add", jobs.add, (2,)))
        wait_until(lambda: executor.collect(0) or "waiting" in caplog.text)
        large = Node(cluster, cluster.address, cpus=2)
        try:
            assert jobs.gather(executor, 1)[0].value == 3
        finally:
            large.kill()
    wait_until(lambda: Capacity(1).count_slots(0) == 2)


def test_a_run_asks_for_all_that_it_expects_and_withdraws_at_its_end(
    cluster, autoscaled, monkeypatch, tmp_path
):
    monkeypatch.setattr(capacity, "_SHORT_SECONDS", 0)
    with contextlib.closing(open_executor(Settings(address=cluster.address))) as executor:
        executor.expect(40)
        executor.submit(Task("hold", jobs.hold, (tmp_path,)))
        assert wait_until(requested_of_version_1) == [{"CPU": 1}] * 40
        (tmp_path / "go").touch()
    assert wait_until(lambda: requested_of_version_1() == [])


def test_a_request_waits_for_a_lasting_shortage_and_stands_only_a_minute(autoscaled):
    room, sizes = Capacity(cpus_per_task=4), []
    for now in (0, 9, 10, 69, 71, 300, 311):
        room.grow(now, slots=2, wanted=5)
        sizes.append(len(requested_of_version_1()))
    assert sizes == [0, 0, 5, 5, 0, 0, 5]


def test_a_users_own_request_is_left_alone(autoscaled):
    autoscaler.request(3, 8)
    room = Capacity(cpus_per_task=1)
    for now in (0, 10, 100):
        room.grow(now, slots=2, wanted=50)
    room.withdraw()
    assert requested_of_version_1() == [{"CPU": 8}] * 3


def test_a_request_too_large_for_version_2_is_lowered_until_it_fits(autoscaled, monkeypatch):
    monkeypatch.setattr(utils, "is_autoscaler_v2", lambda: True)
    room, launches = Capacity(cpus_per_task=1), []
    room.grow(0, slots=2, wanted=120)
    for now in (10, 15, 20, 25):
        room.grow(now, slots=2, wanted=120)
        launches.append(launched_by_version_2())
    assert launches == [0, 0, 4, 4]  # 120 and 80 CPUs are more than 64; 53 need all four nodes.
    room.withdraw()
    assert not autoscaler.has_request()
