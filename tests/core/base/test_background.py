"""Work in a thread, whose wait Ctrl-C may cut short."""

import _thread
import signal
import threading
import time

import pytest

from unspin._base.background import in_background


def test_a_wait_that_was_interrupted_can_be_taken_up_again():
    may_end, main = threading.Event(), threading.main_thread().ident

    def work():
        time.sleep(0.15)
        if hasattr(signal, "pthread_kill"):
            signal.pthread_kill(main, signal.SIGINT)
        else:
            _thread.interrupt_main()
        may_end.wait()
        time.sleep(0.05)
        return 7

    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            result = in_background(work)
            result()
    finally:
        signal.signal(signal.SIGINT, usual)
        may_end.set()
    assert result() == result() == 7
