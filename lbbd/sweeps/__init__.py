"""Many runs side by side, and their results in one table."""
