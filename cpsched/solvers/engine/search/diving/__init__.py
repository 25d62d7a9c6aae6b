"""Plans from the relaxation: a mix of paths that is driven to one path for each machine."""
