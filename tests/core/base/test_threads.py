import os
import subprocess
import sys

# In a process of its own, since the tests hold BLAS to one thread throughout.
OVERLAPPING = """
from concurrent.futures import ThreadPoolExecutor
from threadpoolctl import threadpool_info
from unspin._base.threads import single_thread

def counts():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

usual = counts()
with ThreadPoolExecutor(1) as one, ThreadPoolExecutor(1) as other:
    first, second = single_thread(), single_thread()
    one.submit(first.__enter__).result()
    other.submit(second.__enter__).result()
    one.submit(first.__exit__, None, None, None).result()
    assert other.submit(counts).result() <= {1}
    other.submit(second.__exit__, None, None, None).result()
    assert counts() == usual
    with single_thread():
        assert counts() <= {1}
    assert counts() == usual
"""


def test_blas_has_its_threads_back_when_the_first_to_come_is_not_the_last_to_leave():
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "2"}
    subprocess.run([sys.executable, "-c", OVERLAPPING], check=True, env=environment)
