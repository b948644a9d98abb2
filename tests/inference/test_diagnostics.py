"""The checks of convergence."""

import numpy as np

from bayes_soil.inference.sampling.diagnostics import Diagnostics


def test_chains_that_linger_in_a_tail_have_not_converged():
    rng = np.random.default_rng(0)
    draws = rng.normal(size=(4, 1000))
    independent = Diagnostics.of([draws], np.zeros(draws.shape))
    assert independent.converged and independent.ess_tail > 3000

    # The same draws, but each chain meets its highest 5 % in four stays.
    stays = np.isin(np.arange(1000) % 500, np.r_[100:112, 350:363])
    for chain in draws:
        rising = np.sort(chain)
        chain[~stays], chain[stays] = rng.permutation(rising[:950]), rng.permutation(rising[950:])
    lingering = Diagnostics.of([draws], np.zeros(draws.shape))
    assert lingering.r_hat < 1.01 and lingering.ess > 400
    assert lingering.least_ess == lingering.ess_tail < 400 and not lingering.converged
