import pytest


@pytest.fixture(autouse=True, scope="session")
def private_state_folder(tmp_path_factory):
    """Plans note far-away folders in the user's state folder, which the tests must leave alone."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_STATE_HOME", str(tmp_path_factory.mktemp("state")))
        yield
