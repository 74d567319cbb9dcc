"""What each column of a log means, by its name and its first values."""
