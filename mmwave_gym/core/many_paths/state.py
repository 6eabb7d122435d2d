"""The records of a room with many paths."""

from ..fades import FADE_FIELDS
from ..records import record

X, Y, Z, HEADING = range(4)  # the columns of a pose
PATHS = 5  # the straight one, and then one off each wall: low x, high x, low y, high y
STRAIGHT = 0
BEARINGS = 360
MOST_BEAMS = 4096
NOBODY = -1

# What a node has toward another. A gain is linear, and 0 where the wall gives no path.
PATH_FIELDS = {
    "gain": ("f8", PATHS),
    "bearing": ("i2", PATHS),  # in whole degrees, anticlockwise from this node's heading
}
BELIEVED_PAIR = record(
    snr="f8",  # of the link by itself, with its beams
    failures="i8",  # since the pair was measured
    **PATH_FIELDS,
)
TRUE_PAIR = record(
    step="i8",  # of the motion, for which it holds; −1 before the first
    fade_period="i8",
    unfaded_gain=("f8", PATHS),
    rise=("f8", PATHS),  # the sine of the angle at which each path leaves this node, above the horizontal
    **PATH_FIELDS,
)

ROOM = record(
    **FADE_FIELDS,
    walls=("f8", (2, 2)),  # the low corner, and the high one
    ues="i8",
    bodies="i8",  # the nodes, and then the people who have no headset
    wavelength_m="f8",
    head_gain="f8",  # what is left behind the wearer's head
    wall_gain="f8",  # and after a reflection
    power="f8",  # that a node sends with, over the noise
    leak="f8",  # the same for interference
    margin="f8",
    least_sinr="f8",  # for the slowest rate, with the margin
    log_nearest_m="f8",  # the first length in a table of a user's path loss
    per_log_m="f8",  # its entries for each step of 1 in the logarithm of the length
    sweep_pairings="i8",
    sweeper="i8",  # the node of the latest sweep
    sweeps="i8",
)
