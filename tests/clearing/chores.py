"""Tasks for a second process, which must be able to import them."""

import os
import time

from txauction.clearing.solvers.notes import note


def scaled(factor, number):
    note(f"did {number}")
    return factor * number, os.getpid()


def only_in(pid):
    if os.getpid() != pid:
        raise ValueError("not here")
    return pid


def until_stopped(_shared, clock):
    while clock.remaining > 0:
        time.sleep(0.01)
    return "stopped"
