"""One machine with each arc spelt out: relaxed paths, and true ones that repeat no job."""
