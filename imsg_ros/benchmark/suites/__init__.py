"""What `imsg benchmark --suite` runs."""
