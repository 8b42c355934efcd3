"""The same distances by POT and SciPy. Reads one request as JSON, and prints its metrics."""

import json
import sys

import numpy as np
import ot
from scipy.spatial.distance import cdist, pdist
from scipy.special import softmax
from scipy.stats import wasserstein_distance

request = {name: np.array(value) for name, value in json.load(sys.stdin).items()}
x, y = request["samples"], request["reference"]
a = softmax(request.get("logWeights", np.zeros(len(x))))
b = softmax(request.get("referenceLogWeights", np.zeros(len(y))))
e, f = request["energies"], request["referenceEnergies"]
costs = cdist(x, y, "sqeuclidean")
angles = np.angle(np.exp(1j * (x[:, None] - y[None])))
signed = np.concatenate([a, -b])
both = np.concatenate([x, y])
kernel = np.exp(-cdist(both, both, "sqeuclidean") / (2 * request["bandwidth"] ** 2))


def variation(own, other):
    edges = np.linspace(other.min(), other.max(), 201)
    first, second = (
        np.histogram(values.clip(edges[0], edges[-1]), edges, weights=weights + 0 * values)[0]
        for values, weights in ((own, a[:, None]), (other, b[:, None]))
    )
    return np.abs(first - second).sum() / (2 * own.shape[1])


def distances(points):
    return np.array([pdist(point.reshape(-1, 2)) for point in points])


if "particles" in request:
    metrics = {"distanceTv": variation(distances(x), distances(y))}
else:
    regularization, lines = float(request["regularization"]), request["directions"]
    metrics = {
        "w2": ot.emd2(a, b, costs) ** 0.5,
        "torusW2": ot.emd2(a, b, (angles**2).sum(2)) ** 0.5,
        "sinkhorn": ot.sinkhorn2(a, b, costs, regularization, numItermax=10**5, stopThr=1e-12),
        "slicedW2": ot.sliced_wasserstein_distance(x, y, a, b, len(lines), projections=lines.T),
        "mmd": (signed @ kernel @ signed) ** 0.5,
        "energyW1": wasserstein_distance(e, f, a, b),
        "energyW2": ot.wasserstein_1d(e, f, a, b, p=2) ** 0.5,
        "energyTv": variation(e[:, None], f[:, None]),
    }
json.dump({name: float(value) for name, value in metrics.items()}, sys.stdout)
