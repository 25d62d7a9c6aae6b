"""One machine under every rule, with each arc spelt out: relaxed paths, and true ones that repeat no job."""
