"""Seeded faults of every kind. For a long run:

    CHAOS_ROUNDS=50 CHAOS_SEED=7 CHAOS_PROTOCOLS=dvmrp,mospf,central pytest -s test_chaos.py
"""

import os
import random

import pytest
from chaos import Diamond, resident_megabytes
from router import is_sanitized

ROUNDS = int(os.environ.get("CHAOS_ROUNDS", 2))
SEED = int(os.environ.get("CHAOS_SEED", 1))
PROTOCOLS = os.environ.get("CHAOS_PROTOCOLS", "dvmrp").split(",")
# Megabytes. A process takes that long to touch the rings and pools that it has from its start.
MOST_GROWTH = 16


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_after_faults_delivery_is_exact_no_buffer_is_lost_and_memory_is_flat(lab, protocol):
    chance = random.Random(SEED)
    diamond, first_memory = Diamond(lab, protocol, chance), {}
    diamond.settle()
    for _ in range(ROUNDS):
        faults = [*Diamond.LOADS, *Diamond.BLOWS]
        chance.shuffle(faults)
        for fault in faults:
            print(fault.__name__, flush=True)
            fault(diamond)
        diamond.settle()
        assert all(diamond.delivers_once() for _ in range(5))

        memory = {daemon.process: resident_megabytes(daemon) for daemon in diamond.daemons()}
        print("megabytes:", *(f"{size:.0f}" for size in memory.values()), flush=True)
        for process, size in memory.items():
            assert process.poll() is None
            assert size < first_memory.setdefault(process, size) + MOST_GROWTH or is_sanitized()
