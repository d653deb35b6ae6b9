"""Multinomial logistic regression, with which the readouts of gestures and muscles are fitted."""

from collections.abc import Sequence

import numpy as np
from scipy import linalg, optimize

from myomix._base.arrays import Array

_ITERATIONS = 20


def logistic_regression(
    classes: Sequence[Array], penalty: float = 0.015, ridge: float = 0.1
) -> tuple[Array, Array]:
    """Fit weights (n_classes, n_features) and biases, penalised by the within-class covariance."""
    sizes = np.array([len(examples) for examples in classes])
    means = np.array([examples.mean(axis=0) for examples in classes])
    centre = sizes @ means / sizes.sum()
    deviations = np.empty((sizes.sum(), len(centre)), np.float32)
    parts = np.split(deviations, sizes.cumsum()[:-1])
    for examples, mean, part in zip(classes, means, parts, strict=True):
        np.subtract(examples, mean, out=part)
    within = (deviations.T @ deviations).astype(float) / len(deviations)
    whitening = linalg.inv(linalg.cholesky(within + ridge * np.eye(len(within))))
    for mean, part in zip(means, parts, strict=True):
        part += (mean - centre).astype(np.float32)
    inputs = np.ones((len(centre) + 1, len(deviations)), np.float32)
    np.matmul(whitening.T.astype(np.float32), deviations.T, out=inputs[:-1])
    truth = np.repeat(np.eye(len(classes), dtype=np.float32), sizes, axis=1)
    penalties = np.append(np.full(len(within), penalty), 0)

    def cost(flat: Array) -> tuple[float, Array]:
        weights = flat.reshape(len(classes), -1)
        scores = weights.astype(np.float32) @ inputs
        scores -= scores.max(axis=0)
        exponentials = np.exp(np.maximum(scores, -30))
        total = exponentials.sum(axis=0)
        loss = np.mean(np.log(total) - (truth * scores).sum(axis=0), dtype=float)
        gradient = (exponentials / total - truth) @ inputs.T / len(total) + penalties * weights
        return loss + np.sum(penalties * weights**2) / 2, gradient.ravel()

    start = np.zeros(len(classes) * len(inputs))
    found = optimize.minimize(
        cost, start, jac=True, method="L-BFGS-B", options={"maxiter": _ITERATIONS}
    ).x.reshape(len(classes), -1)
    weights = found[:, :-1] @ whitening.T
    return weights, found[:, -1] - weights @ centre
