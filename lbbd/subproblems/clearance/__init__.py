"""One scenario against the clock: routes that finish sooner, and proofs that none finish by a minute."""
