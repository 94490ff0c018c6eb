"""The field loop: checking while measuring."""
