"""What Ray's autoscaler, in its versions 1 and 2, can tell us and can be asked."""

import json
from typing import Any

from ray._private import ray_constants
from ray.autoscaler.sdk import request_resources
from ray.autoscaler.v2.sdk import get_cluster_resource_state
from ray.core.generated.autoscaler_pb2 import GetClusterStatusReply  # type: ignore[attr-defined]
from ray.experimental.internal_kv import _internal_kv_get, internal_kv_get_gcs_client

# How version 1 names the type of a node that it only watches.
_UNMANAGED = "node_"


def is_present() -> bool:
    """Whether nodes are launched for this cluster. Only such nodes have a type."""
    if any(node.ray_node_type_name for node in _state().node_states):
        return True
    status = json.loads(_internal_kv_get(ray_constants.DEBUG_AUTOSCALING_STATUS) or "{}")
    types = status.get("autoscaler_report", {}).get("node_type_mapping") or {}
    return any(not name.startswith(_UNMANAGED) for name in types.values())


def request(tasks: int, cpus_per_task: int) -> None:
    """Ask for room for so many tasks in all. This replaces the cluster's one request; 0 withdraws it."""
    request_resources(bundles=[{"CPU": cpus_per_task}] * tasks)


def has_request() -> bool:
    return any(asked.resource_requests for asked in _state().cluster_resource_constraints) or bool(
        json.loads(_internal_kv_get(ray_constants.AUTOSCALER_RESOURCE_REQUEST_CHANNEL) or "[]")
    )


def has_refused(tasks: int) -> bool:
    """Version 2 does nothing at all about a request that it cannot meet in full."""
    status = GetClusterStatusReply.FromString(internal_kv_get_gcs_client().get_cluster_status())
    refused = status.autoscaling_state.infeasible_cluster_resource_constraints
    return any(sum(part.count for part in asked.resource_requests) == tasks for asked in refused)


def _state() -> Any:
    return get_cluster_resource_state(internal_kv_get_gcs_client())
