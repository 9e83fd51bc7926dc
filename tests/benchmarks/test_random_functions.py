import numpy as np
import pytest

from benchmarks.papers.random_functions import RandomFunction, Spectrum

RNG = np.random.default_rng


def test_the_grid_in_one_variable_has_the_thesiss_size_and_accuracy():
    spectrum, lags = Spectrum.on_a_grid(100, 1), np.linspace(0, 10, 201)[:, None]
    assert len(spectrum.frequencies) == 27
    assert spectrum.covariance(lags) == pytest.approx(np.exp(-(lags[:, 0] ** 2)), abs=1e-12)


def test_the_grid_in_two_variables():
    lags = RNG(0).uniform(-5, 5, (200, 2)) * RNG(1).random((200, 1))
    assert Spectrum.on_a_grid(25, 2).covariance(lags) == pytest.approx(np.exp(-(lags**2).sum(axis=1)), abs=1e-9)


def test_eleven_rings_have_173_waves_and_a_variance_of_1_02():
    spectrum, lags = Spectrum.on_rings(11, RNG(0)), RNG(0).uniform(-1, 1, (50, 2))
    assert (len(spectrum.frequencies), round(spectrum.variances.sum(), 2)) == (173, 1.02)
    assert spectrum.covariance(lags) == pytest.approx(np.exp(-(lags**2).sum(axis=1)), abs=0.04)


def test_sampled_frequencies_are_unbiased_with_the_thesiss_variance():
    rng, lag = RNG(0), np.full((1, 5), 0.4)
    covariances = [Spectrum.sampled(20, 5, rng).covariance(lag) for _ in range(4000)]
    assert np.mean(covariances) == pytest.approx(np.exp(-0.8), abs=0.01)
    assert np.var(covariances) == pytest.approx((1 - np.exp(-1.6)) ** 2 / 40, rel=0.1)


def test_draws_have_the_level_and_the_covariance_that_are_asked_for():
    rng, spectrum, theta = RNG(0), Spectrum.on_a_grid(25, 2), np.array([25, 4])
    points = np.array([[0.5, 0.5], [0.7, 0.5], [0.5, 0.7]])
    draws = np.array([RandomFunction.draw(spectrum, theta, rng, level=3, std=2)(points) for _ in range(4000)])
    assert draws.mean(axis=0) == pytest.approx(3, abs=0.1)
    assert np.cov(draws.T)[0] == pytest.approx(4 * np.exp([0, -1, -0.16]), abs=0.25)
