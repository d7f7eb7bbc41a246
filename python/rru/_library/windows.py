"""Tables of which only the newest cells are kept, in a short list. `top` is the index after them."""

from typing import Any

from .lists import take_out
from .primitives import TableNeeded, is_int, length, push
from .sequences import append_part, get_slice


def slide(cells: Any, width: Any, item: Any) -> None:
    if length(cells) >= width:
        take_out(cells, 0)
    push(cells, item)


def window_index(cells: Any, distance: Any) -> Any:
    """Where the cell is that lies so far below the top."""
    if distance > length(cells):
        raise TableNeeded("wider")
    return length(cells) - distance


def window_slice(cells: Any, width: Any, top: Any, lower: Any, upper: Any) -> Any:
    """For a table that ends at its top, or else for bounds that are not negative."""
    if not is_int(lower) or not (upper is None or is_int(upper)):
        raise TableNeeded("whole")
    if lower < -width:
        raise TableNeeded("wider")
    if lower < 0:
        if upper is not None and upper > 0:
            raise TableNeeded("whole")
        return get_slice(cells, lower, upper, None)
    if upper is None:
        upper = top
    if not lower <= upper <= top:
        raise TableNeeded("whole")
    return append_part([], cells, window_index(cells, top - lower), upper - lower, 1)
