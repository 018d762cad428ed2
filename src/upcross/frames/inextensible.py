"""The motions that are left to a frame whose members keep their lengths."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from scipy.sparse import csr_array

from upcross.errors import warn_of_accuracy
from upcross.frames.frame import Name

Row = dict[int, float]

IN_LINE = 1e-9
"""Members whose slopes differ by less than this, in rad, are in one line."""
SHALLOW = 0.02


def free_motions(
    size: int, free: Sequence[int], constraints: Iterable[tuple[Name, list[int], list[float]]]
) -> tuple[csr_array, list[int]]:
    """A sparse basis of the motions of `free` coordinates that meet every constraint.

    A constraint is a member, some coordinates and their factors in its elongation. Each one
    makes a coordinate follow the others, unless it repeats earlier ones. The result is the
    basis and the coordinates that follow.
    """
    motion: dict[int, Row] = {each: {each: 1.0} for each in free}
    followers: dict[int, set[int]] = defaultdict(set)
    bound = []
    for member, coordinates, factors in constraints:
        row: Row = {}
        for coordinate, factor in zip(coordinates, factors, strict=True):
            if factor and coordinate in motion:
                for leader, share in motion[coordinate].items():
                    row[leader] = row.get(leader, 0.0) + factor * share
        largest = max(map(abs, row.values()), default=0.0)
        if largest < IN_LINE:
            continue
        if largest < SHALLOW:
            warn_of_accuracy(
                f"member {member!r} is almost in line with its neighbours, so that members which "
                "keep their lengths lock into a rigid arch; put the nodes in line, or give EA"
            )
        # Of the stable pivots, that with the fewest followers costs least to substitute.
        stable = [leader for leader, factor in row.items() if abs(factor) >= largest / 2]
        pivot = min(stable, key=lambda leader: (len(followers[leader]), -leader))
        scale = -1 / row.pop(pivot)
        for follower in (pivot, *followers.pop(pivot)):
            own = motion[follower]
            share = own.pop(pivot) * scale
            for leader, factor in row.items():
                own[leader] = own.get(leader, 0.0) + share * factor
                followers[leader].add(follower)
                if abs(own[leader]) < 1e-14:
                    del own[leader]
                    followers[leader].discard(follower)
        bound.append(pivot)

    leaders = [each for each in free if each in motion[each]]
    column = {leader: index for index, leader in enumerate(leaders)}
    starts, columns, shares = [0], [], []
    for coordinate in range(size):
        for leader, share in motion.get(coordinate, {}).items():
            columns.append(column[leader])
            shares.append(share)
        starts.append(len(columns))
    return csr_array((shares, columns, starts), shape=(size, len(leaders)), dtype=float), bound
