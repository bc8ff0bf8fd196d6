"""Seeded random numbers, with a stream for each purpose so that one seed can serve them all."""

import numpy as np

from ..grid import Complex, DsieError

Seed = int | np.random.SeedSequence | np.random.Generator | None


def stream(seed: Seed, purpose: str) -> np.random.Generator:
    """Random numbers that depend on the seed and the purpose. A seed of None gives new ones each time."""
    try:
        entropy = np.random.default_rng(seed).integers(2**32, size=4)
    except (TypeError, ValueError):
        raise DsieError(f"seed must be a whole number, zero or more, but is {seed!r}.") from None
    return np.random.default_rng([*entropy.tolist(), *purpose.encode()])


def complex_normal(seed: Seed, purpose: str, shape: tuple[int, int]) -> Complex:
    """Complex numbers whose real and imaginary parts are each standard normal."""
    return stream(seed, purpose).standard_normal((*shape, 2)).view(complex)[..., 0]
