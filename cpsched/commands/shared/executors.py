"""MIGRATE: now cpsched.commands.executors."""
