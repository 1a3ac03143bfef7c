"""What every measurement of a direction or a delay shares: windows, noise, intervals, flags."""
