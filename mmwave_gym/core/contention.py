"""One pairing with no central scheduler: links collide where the rules would have refused them."""

from .batch import env_at, extra_at
from .frame import add_hop, add_link
from .jit import compiled
from .observation import show_delivery_step
from .offers import clear_mask
from .step import close
from .tables import NO_PIECE, Array, DeliveryObservation, EnvState


@compiled
def contend(batch: EnvState, extra: DeliveryObservation, targets: Array) -> None:
    """Each node sends to its target, or listens if that is itself. Only this pairing's links stay in `hops`."""
    env = env_at(batch, 0)
    links = env.state.links
    frame = env.state.frame
    frame.hops = frame.closed_hops = 0
    for tx, rx in enumerate(targets):
        if rx == tx:
            continue
        heard = targets[rx] == rx
        for rival, its_target in enumerate(targets):
            if its_target == rx and rival != rx and (links[rival, rx].gain, tx) > (links[tx, rx].gain, rival):
                heard = False
        if heard:
            add_link(env.state, tx, rx)
        else:
            add_hop(env.state, tx, rx, NO_PIECE)
    clear_mask(env)
    close(env)
    show_delivery_step(env.state, extra_at(extra, 0), 0)
