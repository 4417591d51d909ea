"""Keeping a block alive for as long as a flowgraph may run it.

The scheduler holds no reference to a Python block, and crashes if it is collected. Keeping
every block for ever would not do either: their buffers come from a small system-wide supply.
"""

import gc
import itertools
import sys
import weakref
from types import FrameType
from typing import Any

from gnuradio import gr

_IMMORTAL: dict[int, Any] = {}
_CONNECTIONS = itertools.count(1)
_CONNECTIONS_BETWEEN_SWEEPS = 500  # Linux allows 4096 buffers
_CONNECTING_MODULE = "gnuradio.gr.hier_block2"


def keep_alive(block: Any) -> None:
    """Call from `to_basic_block`, which GNU Radio calls on whatever it connects."""
    if next(_CONNECTIONS) % _CONNECTIONS_BETWEEN_SWEEPS == 0:
        gc.collect()  # blocks hold reference cycles, and Python does not know what they cost
    owner = _connecting_flowgraph(sys._getframe(2))
    if isinstance(owner, gr.top_block):
        vars(owner).setdefault("_eee_blocks", {})[id(block)] = block
        block._flowgraph = weakref.ref(owner)
    elif not getattr(type(owner), "_keeps_its_blocks", False):
        # A user's hierarchical block may itself be collected while it runs.
        _IMMORTAL[id(block)] = block


def flowgraphs_of(block: Any) -> list[Any]:
    """The top block that connected this one; or, if a hierarchical block did, every top block."""
    if "_flowgraph" in vars(block) and (flowgraph := block._flowgraph()) is not None:
        return [flowgraph]
    classes = [gr.top_block]
    for each in classes:  # the list grows as it is read
        classes.extend(each.__subclasses__())
    # GNU Radio keeps no list of them, but an instance refers to its class.
    instances = [each for each in gc.get_referrers(*classes) if type(each) in classes]
    return [each for each in instances if "_impl" in vars(each)]  # those that are initialised


def _connecting_flowgraph(frame: FrameType | None) -> Any:
    while frame is not None and frame.f_globals.get("__name__") == _CONNECTING_MODULE:
        if "self" in frame.f_locals:
            return frame.f_locals["self"]
        frame = frame.f_back
    return None
