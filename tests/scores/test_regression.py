import numpy as np

from ibge.scores.regression import Regression


def test_the_regression_is_least_squares_with_the_hat_matrix_as_leverage():
    rows = np.random.default_rng(0).normal(size=(30, 4)) * [1, 100, 0.01, 5]
    fit, (coefficients, squares, *_) = Regression(rows.T @ rows), np.linalg.lstsq(rows[:, :3], rows[:, 3])
    np.testing.assert_allclose(rows @ fit.to_residual, rows[:, 3] - rows[:, :3] @ coefficients)
    np.testing.assert_allclose(fit.residual_squares, squares[0])
    np.testing.assert_allclose(fit.leverage(rows), np.diag(rows[:, :3] @ np.linalg.pinv(rows[:, :3])))
