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
    deviations = np.vstack([examples - examples.mean(axis=0) for examples in classes])
    within = deviations.T @ deviations / len(deviations)
    whitening = linalg.inv(linalg.cholesky(within + ridge * np.eye(len(within))))
    features = np.vstack(classes)
    centre = features.mean(axis=0)
    inputs = np.vstack([whitening.T @ (features - centre).T, np.ones(len(features))])
    inputs = inputs.astype(np.float32)
    truth = np.repeat(np.eye(len(classes), dtype=np.float32), [len(c) for c in classes], axis=1)
    penalties = np.append(np.full(len(within), penalty), 0)

    def cost(flat: Array) -> tuple[float, Array]:
        weights = flat.reshape(len(classes), -1)
        scores = weights.astype(np.float32) @ inputs
        scores -= scores.max(axis=0)
        exponentials = np.exp(np.maximum(scores, -30))
        total = exponentials.sum(axis=0)
        loss = np.mean(np.log(total) - (truth * scores).sum(axis=0), dtype=float)
        gradient = (exponentials / total - truth) @ inputs.T / len(features) + penalties * weights
        return loss + np.sum(penalties * weights**2) / 2, gradient.ravel()

    start = np.zeros(len(classes) * len(inputs))
    found = optimize.minimize(
        cost, start, jac=True, method="L-BFGS-B", options={"maxiter": _ITERATIONS}
    ).x.reshape(len(classes), -1)
    weights = found[:, :-1] @ whitening.T
    return weights, found[:, -1] - weights @ centre
