"""The test functions of Forrester, Sóbester and Keane (2008), on arrays of points."""

import numpy as np

THREE_POINTS = np.array([[0.0], [0.5], [1.0]])


def one_variable(points):
    return (6 * points[:, 0] - 2) ** 2 * np.sin(12 * points[:, 0] - 4)


def tilted_branin(points):
    u, v = 15 * points[:, 0] - 5, 15 * points[:, 1]
    valley = (v - 5.1 * u**2 / (4 * np.pi**2) + 5 * u / np.pi - 6) ** 2
    return valley + 10 * ((1 - 1 / (8 * np.pi)) * np.cos(u) + 1) + 5 * points[:, 0]


def scattered(count, dimension=2, seed=0):
    return np.random.default_rng(seed).random((count, dimension))


def length_for(theta):
    """The books write the correlation as exp(-theta h^2)."""
    return (2 * theta) ** -0.5
