"""The schedulers as the beam widens. The power rises with it, so that each link keeps its SNR."""

import sys
from dataclasses import replace

import mmwave_agents
from mmwave_gym import Radio

POLICIES = ["sbts", "fdmac-h", "pcds", "tree-greedy", "optimal"]
episodes = int(sys.argv[1]) if len(sys.argv) > 1 else 200

radios = {f"{width}°": Radio(beamwidth_deg=width) for width in (10, 30, 60, 90, 120, 180)}
radios["omni"] = Radio(antenna="omni")

print("slots a packet".ljust(15), *(name.rjust(11) for name in POLICIES), "unreachable")
for beam, radio in radios.items():
    radio = replace(radio, tx_power_dbm=radio.power_for_equal_snr_dbm())
    rows = mmwave_agents.evaluate(POLICIES, episodes, radio=radio).summary()
    print(beam.ljust(15), *(f"{row['mean']:11.3f}" for row in rows), f"{rows[0]['unreachable']:11}")
