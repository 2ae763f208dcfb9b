import contextlib

import pytest

from lbbd.execution.factory import open_executor
from lbbd.execution.on_ray.connection import access
from lbbd.settings import Settings
from tests.ray_fixtures import Cluster, wait_until


@pytest.fixture(scope="package")
def cluster():
    """The cluster, with this process connected throughout so that the tests share warm workers.

    Its tests carry `xdist_group("cluster")`, or each of pytest's processes would start one.
    """
    with contextlib.ExitStack() as stack:
        cluster = stack.enter_context(contextlib.closing(Cluster()))
        stack.enter_context(access(cluster.access))
        keeper = stack.enter_context(contextlib.closing(open_executor(Settings(address=cluster.address))))
        wait_until(lambda: keeper.collect(0) or keeper.slots == 2)
        yield cluster
