"""Records to meaning: headers, vocabulary, numbers, positions and units."""
