import contextlib

import pytest

from lbbd.execution.factory import open_executor
from lbbd.settings import Settings
from tests.ray_fixtures import Cluster, wait_until


@pytest.fixture(scope="package")
def cluster():
    """The cluster, with this process connected throughout so that the tests share warm workers."""
    from ray._raylet import AuthenticationTokenLoader

    forget_token = AuthenticationTokenLoader.instance().reset_cache
    with contextlib.ExitStack() as stack:
        cluster = stack.enter_context(contextlib.closing(Cluster()))
        stack.callback(forget_token)
        patch = stack.enter_context(pytest.MonkeyPatch.context())
        patch.setenv("RAY_AUTH_TOKEN", cluster.environment["RAY_AUTH_TOKEN"])
        forget_token()
        keeper = stack.enter_context(contextlib.closing(open_executor(Settings(address=cluster.address))))
        wait_until(lambda: keeper.collect(0) or keeper.slots == 2)
        yield cluster
