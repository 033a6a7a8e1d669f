"""The conformance kit: small named checks, chosen by what a plugin declares.

In a test file::

    @pytest.mark.parametrize("check", checks_for(MySolver), ids=str)
    def test_conforms(check):
        check.run()
"""

from ._operators import check_operator
from ._selection import checks_for
from ._suite import Check

__all__ = ["Check", "check_operator", "checks_for"]
