import numpy as np
from _mechanics.pipe_network import conveyance, head_losses

import sensiscope

# From node, to node, length in ft, and the existing diameter in inches.
PIPES = {
    "pipe_1": (1, 2, 11600, 180),
    "pipe_2": (2, 3, 19800, 180),
    "pipe_3": (3, 4, 7300, 180),
    "pipe_4": (4, 5, 8300, 180),
    "pipe_5": (5, 6, 8600, 180),
    "pipe_6": (6, 7, 19100, 180),
    "pipe_7": (7, 8, 9600, 132),
    "pipe_8": (8, 9, 12500, 132),
    "pipe_9": (9, 10, 9600, 180),
    "pipe_10": (11, 9, 11200, 204),
    "pipe_11": (12, 11, 14500, 204),
    "pipe_12": (13, 12, 12200, 204),
    "pipe_13": (14, 13, 24100, 204),
    "pipe_14": (15, 14, 21100, 204),
    "pipe_15": (1, 15, 15500, 204),
    "pipe_16": (10, 17, 26400, 72),
    "pipe_17": (12, 18, 31200, 72),
    "pipe_18": (18, 19, 24000, 60),
    "pipe_19": (11, 20, 14400, 60),
    "pipe_20": (20, 16, 38400, 60),
    "pipe_21": (9, 16, 26400, 72),
}
# Demand in ft³/s, least head in ft, and x and y in a drawing that is not to scale. Node 1 is the reservoir.
NODES = {
    1: (0, 255, 0, 3),
    2: (92.4, 255, 1, 1.5),
    3: (92.4, 255, 2.5, 1),
    4: (88.2, 255, 3.5, 1),
    5: (88.2, 255, 4.5, 1),
    6: (88.2, 255, 5.5, 1),
    7: (88.2, 255, 7, 1),
    8: (88.2, 255, 8, 1.2),
    9: (170, 255, 9, 2),
    10: (1, 255, 10.2, 1),
    11: (170, 255, 8.6, 3.6),
    12: (117.1, 255, 7, 4.4),
    13: (117.1, 255, 5.4, 4.4),
    14: (92.4, 255, 3.3, 4.4),
    15: (92.4, 255, 1.3, 4.2),
    16: (170, 260, 12.4, 3),
    17: (57.5, 272.8, 12.4, 0.6),
    18: (117.1, 255, 8.8, 5.8),
    19: (117.1, 255, 11, 5.8),
    20: (170, 255, 10.2, 4.4),
}
RESERVOIR_HEAD = 300
ROUGHNESS = 100
NEW_DIAMETER = sensiscope.choice([0, *range(36, 205, 12)])

ENDS = [(start - 1, stop - 1) for start, stop, *_ in PIPES.values()]
*_, LENGTHS, DIAMETERS = np.transpose(list(PIPES.values()))
DEMANDS, LEAST_HEADS, *POSITIONS = np.transpose(list(NODES.values()))


@sensiscope.model(
    inputs=dict.fromkeys(PIPES, NEW_DIAMETER),
    vectorized=True,
    units={**dict.fromkeys(PIPES, "in"), "cost": "million $", "least_margin": "ft", "head_margin": "ft"},
    constraints=["least_margin >= 0"],
    geometry=sensiscope.geometry(np.transpose(POSITIONS), ENDS, members={name: k for k, name in enumerate(PIPES)}),
)
def new_york_tunnels(**diameters):
    """The cost of new tunnels beside New York's 21 water tunnels, and the head that is left to spare."""
    new = np.column_stack([diameters[name] for name in PIPES])
    conveyances = conveyance(LENGTHS, DIAMETERS / 12, ROUGHNESS) + conveyance(LENGTHS, new / 12, ROUGHNESS)
    margins = RESERVOIR_HEAD - head_losses(ENDS, conveyances, DEMANDS) - LEAST_HEADS
    return {"cost": 1.1 * new**1.24 @ LENGTHS / 1e6, "least_margin": margins.min(axis=1), "head_margin": margins}
