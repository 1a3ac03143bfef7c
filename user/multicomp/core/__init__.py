"""What every method shares: checks, angles, windows, shifts, covariances and threads."""
