"""What a person reads: terminal tables, the HTML pages and plan exports."""
