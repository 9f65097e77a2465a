import pytest

from opfsdr.runtime import kernels


@pytest.fixture(params=kernels.builds(), ids=lambda build: build.__name__)
def build(request):
    """Each build of the kernels that this processor runs."""
    return request.param
