"""What a plan means: outcomes, causes and risk."""
