"""Sound bodies with one thing changed."""

import copy

from hypothesis import strategies as st

ODDITIES = st.sampled_from([None, True, 0, -1, 0.5, 1e-90, 1e90, 2**64, "", "\0", "$\\<=", "é" * 300, [], {}, [[]]])


def places(value, path=()):
    """The path of everything in a body, but of only the first entries of a list."""
    items = value.items() if isinstance(value, dict) else enumerate(value[:3]) if isinstance(value, list) else ()
    for key, item in items:
        yield (*path, key)
        yield from places(item, (*path, key))


@st.composite
def mistyped(draw, examples):
    """An example with one thing changed. Bodies made from the schema alone seldom get past validation."""
    holder = body = copy.deepcopy(dict(draw(st.sampled_from(examples))))
    *parents, last = draw(st.sampled_from(list(places(body))))
    for key in parents:
        holder = holder[key]
    if type(holder[last]) in (int, float) and draw(st.booleans()):
        holder[last] *= draw(st.sampled_from([-1, 1e-9, 1e-3, 0.5, 2, 1e3, 1e9]))
    elif draw(st.integers(0, 4)):
        holder[last] = draw(ODDITIES)
    else:
        del holder[last]
    return body
