"""Physical heights on GRS80: gravity, the height systems, and their error budget."""
