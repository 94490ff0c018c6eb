"""What moved between epochs."""
