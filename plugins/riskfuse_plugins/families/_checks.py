"""Checks on the lists and matrices that the families take."""

from collections.abc import Sized

import numpy as np

import riskfuse as rf

ROUNDING = 1e-12
"""Correlations that differ by less than this are equal."""


def require_several(name: str, items: Sized) -> None:
    rf.require(len(items) >= 2, f"{name} must list two or more items", len(items))


def require_list(name: str, values: rf.Floats) -> None:
    """One finite number for each of several components."""
    rf.require(values.ndim == 1, f"{name} must be a list of numbers, with no list inside it")
    require_several(name, values)
    rf.require(np.isfinite(values), f"{name} must be finite", values)


def require_common(common: float, name: str, values: rf.Floats) -> None:
    rf.require(
        0 <= common <= values.min(),
        f"common must be from 0 to the least of the {name} ({values.min():.12g})",
        common,
        hint=f"the {name} are those of the marginal laws, with the common part included",
    )


def standardized(covariance: rf.Floats) -> rf.Floats:
    """The correlations. A constant is uncorrelated with all else."""
    sds = np.sqrt(np.diag(covariance))
    sds = np.where(sds > 0, sds, 1.0)
    correlation: rf.Floats = covariance / sds / sds[:, None]
    np.fill_diagonal(correlation, 1.0)
    return correlation


def checked_covariance(name: str, matrix: rf.Floats, size: int) -> rf.Floats:
    """A matrix of the right size that is symmetric and positive semi-definite."""
    rf.require(
        matrix.shape == (size, size),
        f"{name} must be a matrix of {size} rows with {size} numbers each",
        hint="write it as a list of rows: [[1, 0.5], [0.5, 1]]",
    )
    rf.require(np.isfinite(matrix), f"{name} must be finite", matrix)
    variances = np.diag(matrix)
    rf.require(variances >= 0, f"the diagonal of {name} must be 0 or more", variances)
    correlation = standardized(matrix)
    for row, column in np.argwhere(np.abs(correlation - correlation.T) > ROUNDING)[:1]:
        raise rf.ModelError(
            f"{name} must be symmetric, but row {row + 1} has {matrix[row, column]:.12g} in column "
            f"{column + 1} and row {column + 1} has {matrix[column, row]:.12g} in column {row + 1}"
        )
    rf.require(
        np.linalg.eigvalsh(correlation)[0] >= -size * ROUNDING and not matrix[variances == 0].any(),
        f"{name} must be positive semi-definite, but has the eigenvalue {np.linalg.eigvalsh(matrix)[0]:.3g}",
        hint="no joint law has all these correlations at once: bring the strongest closer to 0",
    )
    return (matrix + matrix.T) / 2


def correlation_matrix(correlation: float | rf.Floats, size: int) -> rf.Floats:
    """The checked matrix, from itself or from the one correlation of all pairs."""
    rf.require(np.abs(correlation) <= 1 + ROUNDING, "correlation must be from -1 to 1", correlation)
    if isinstance(correlation, np.ndarray):
        matrix = checked_covariance("correlation", correlation, size)
        diagonal = np.diag(matrix)
        rf.require(np.abs(diagonal - 1) <= ROUNDING, "the diagonal of correlation must be 1", diagonal)
        return standardized(matrix)
    rf.require(
        correlation * (size - 1) >= -1 - ROUNDING,
        f"the correlation of all pairs among {size} laws must be {-1 / (size - 1):.12g} or more",
        correlation,
    )
    return np.where(np.eye(size), 1.0, correlation)
