"""Places for nodes and labels: near where they belong, none over another, and the same in every run."""

from __future__ import annotations

import math

import numpy as np

from duckmine.sides import Counts, Flags, Floats

# In inches.
_EDGE, _SHORTEST_ARROW, _APART, _BETWEEN_PARTS = 0.35, 0.12, 0.09, 0.35
_STARTS, _STEPS, _SWEEPS = 6, 150, 4
# Labels and slides are wider than tall.
_WIDENING = 1.35
# A node may stay, or step in one of 12 directions.
_TURNS = np.arange(12) * math.pi / 6
_MOVES = np.concatenate([[(0, 0)], *(step * np.c_[np.cos(_TURNS), np.sin(_TURNS)] for step in (0.12, 0.3, 0.6))])


def places(halves: Floats, edges: Counts) -> Floats:
    """The centres of boxes with those half widths and heights. Connected parts are laid out alone, and put in rows."""
    distances = np.full((len(halves), len(halves)), np.inf)
    degrees = np.bincount(edges.ravel(), minlength=len(halves))
    # An edge is longer at a wide node, and at one that has many.
    lengths = _EDGE + (0.6 * halves[:, 0] + 0.035 * degrees.clip(max=30))[edges].sum(axis=1)
    distances[edges[:, 0], edges[:, 1]] = distances[edges[:, 1], edges[:, 0]] = lengths
    np.fill_diagonal(distances, 0)
    for via in range(len(halves)):
        np.minimum(distances, distances[:, via, None] + distances[via], out=distances)
    firsts, centres = np.isfinite(distances).argmax(axis=1), np.zeros((len(halves), 2))
    parts, sizes = [np.flatnonzero(firsts == first) for first in np.unique(firsts)], []
    for part in parts:
        local = np.searchsorted(part, edges[np.isin(edges[:, 0], part)])
        own = _laid_out(distances[np.ix_(part, part)], halves[part], local)
        centres[part] = own - (own - halves[part]).min(axis=0)
        sizes.append((centres[part] + halves[part]).max(axis=0) + _BETWEEN_PARTS)
    width = max(*(size[0] for size in sizes), math.sqrt(1.7 * sum(size.prod() for size in sizes)))
    x = y = tallest = 0.0
    for part, size in sorted(zip(parts, sizes, strict=True), key=lambda pair: -pair[1][1]):
        if x + size[0] > width:
            x, y, tallest = 0, y + tallest, 0
        tallest = max(tallest, size[1])
        centres[part] += (x, y + (tallest - size[1]) / 2)
        x += size[0]
    return centres * (1, -1)


def spaced(wanted: Floats, widths: Floats) -> Floats:
    """The places nearest to the ascending `wanted` at which neighbours do not overlap."""
    least = np.cumsum(widths) - widths / 2
    slack = wanted - least
    found: Floats = least + (np.maximum.accumulate(slack) + np.minimum.accumulate(slack[::-1])[::-1]) / 2
    return found


def _laid_out(distances: Floats, halves: Floats, edges: Counts) -> Floats:
    """Stress majorisation from a few seeded starts. Nodes with many edges weigh more, or they would huddle."""
    degrees = np.bincount(edges.ravel())
    weights = np.outer(degrees, degrees) / degrees.mean() ** 2 / np.where(distances > 0, distances, np.inf) ** 2
    inverse, tried = np.linalg.pinv(np.diag(weights.sum(axis=1)) - weights, 1e-10), []
    for seed in range(_STARTS):
        points = np.random.default_rng(seed).normal(size=(len(distances), 2)) @ [1, 1j]
        for _ in range(_STEPS):
            gaps = points[:, None] - points
            points = inverse @ (weights * distances * gaps / np.maximum(abs(gaps), 1e-9)).sum(axis=1)
        tried.append((round((weights * (abs(points[:, None] - points) - distances) ** 2).sum(), 6), seed, points))
    points = min(tried)[-1]
    # The long way of the drawing runs across the page.
    points = points * np.exp(-0.5j * np.angle((points**2).sum()))
    return _untangled(_separated(np.c_[_WIDENING * points.real, points.imag], halves), halves, edges)


def _separated(points: Floats, halves: Floats) -> Floats:
    """Boxes that overlap part by the shorter way. If they stay crowded, the whole drawing grows."""
    needed, order = halves[:, None] + halves + _APART, np.arange(len(points))
    while True:
        for _ in range(20):
            gaps = points[:, None] - points + 1e-6 * np.sign(order[:, None] - order)[..., None]
            overlaps = needed - np.abs(gaps)
            meeting = (overlaps > 0).all(axis=2) & (order[:, None] != order)
            if not meeting.any():
                return points
            shorter = overlaps.argmin(axis=2)[..., None] == (0, 1)
            points = points + (np.sign(gaps) * (0.5 * overlaps + 0.005) * shorter * meeting[..., None]).sum(axis=1)
        points = points * 1.04


def _untangled(points: Floats, halves: Floats, edges: Counts) -> Floats:
    """An edge that runs through a node would seem to end there, so nodes step aside where that helps."""
    homes, points, boxes = points, points.copy(), halves + _APART / 2
    for node in np.tile(np.arange(len(points)), _SWEEPS).tolist():
        is_own, others = (edges == node).any(axis=1), np.delete(np.arange(len(points)), node)
        neighbours, spots = edges[is_own].sum(axis=1) - node, points[node] + _MOVES
        passing = _meets(points[edges[~is_own, 0]], points[edges[~is_own, 1]], spots[:, None], boxes[node])
        through = _meets(spots[:, None, None], points[neighbours, None], points[others], boxes[others])
        cost = passing.sum(axis=1) + (through & (neighbours[:, None] != others)).sum(axis=(1, 2))
        cost = cost + np.linalg.norm(spots - homes[node], axis=1) ** 2
        room = (np.abs(spots[:, None] - points[others]) - boxes[others] - boxes[node]).max(axis=2)
        # An arrow needs room to be seen.
        cost += 3 * (room[:, np.isin(others, neighbours)] < _SHORTEST_ARROW).sum(axis=1)
        points[node] = spots[np.where((room < 0).any(axis=1), np.inf, cost.round(6)).argmin()]
    return points


def _meets(starts: Floats, ends: Floats, centres: Floats, halves: Floats) -> Flags:
    """Whether each line meets its box. It does unless an axis, or the line's own normal, parts them."""
    reach, gap = (ends - starts) / 2, (ends + starts) / 2 - centres
    across = np.abs(gap[..., 0] * reach[..., 1] - gap[..., 1] * reach[..., 0])
    is_near = (np.abs(gap) < halves + np.abs(reach)).all(axis=-1)
    return np.asarray(is_near & (across < (halves * np.abs(reach[..., ::-1])).sum(axis=-1)))
