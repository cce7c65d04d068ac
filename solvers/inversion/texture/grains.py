"""Which measurements are of one grain, and so count once."""

import numpy as np

from effective_media import Orientations

_GRAIN_BOUNDARY = 10.0  # degrees between neighbours on a map
_SAME_PIXEL = 2.0  # degrees; nearer than this, two measurements are of one grain, whatever else differs


def _alike(axes: np.ndarray, pairs: np.ndarray, degrees: float) -> np.ndarray:
    return np.abs(np.sum(axes[pairs[:, 0]] * axes[pairs[:, 1]], axis=1)) > np.cos(np.radians(degrees))


def grain_labels(orientations: Orientations, axes: np.ndarray) -> np.ndarray:
    """A number for each point's grain.

    On a map a grain is a connected patch of like orientations. In a list it is the repeats of one; or its near
    repeats too, if many rows nearly repeat the one before, as the pixels of a scan do.
    """
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components
    from scipy.spatial import KDTree

    count, rotations = len(axes), orientations.rotations
    # These do not feel the half turns that leave most crystals as they were.
    features = (rotations[:, :, None, :2] * rotations[:, None, :, :2]).reshape(count, -1)
    _, first, same = np.unique(np.round(features, 6) + 0.0, axis=0, return_index=True, return_inverse=True)
    links = [np.column_stack([np.arange(count), first[same]])]
    if orientations.positions is not None:
        distance, nearest = KDTree(orientations.positions).query(orientations.positions, min(count, 13))
        # Two steps bridge an unindexed point.
        pairs = np.column_stack([np.arange(count).repeat(nearest.shape[1]), nearest.ravel()])
        pairs = pairs[distance.ravel() <= 2.05 * np.median(distance[:, 1])]
        turned = [_alike(rotations[:, :, column], pairs, _GRAIN_BOUNDARY) for column in (0, 1)]
        links.append(pairs[(turned[0] & turned[1]) | _alike(axes, pairs, _SAME_PIXEL)])
    elif np.mean(runs := np.linalg.norm(np.diff(features, axis=0), axis=1) < 2 * np.radians(_SAME_PIXEL)) > 0.2:
        starts = np.flatnonzero(np.append(True, ~runs))
        pairs = starts[KDTree(features[starts]).query_pairs(2 * np.radians(_SAME_PIXEL), output_type="ndarray")]
        links += [np.flatnonzero(runs)[:, None] + [0, 1], pairs]
    pairs = np.concatenate(links)
    return connected_components(coo_array((np.ones(len(pairs)), pairs.T), shape=(count, count)), directed=False)[1]
