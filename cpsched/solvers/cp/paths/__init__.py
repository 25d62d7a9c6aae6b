"""Each machine as a path through time. For tariffs whose periods are so short that cost steps are too many."""
