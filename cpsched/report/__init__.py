"""What the commands show and write. Each subject has one module for its JSON, its terminal output and its files."""
