"""The field loop, which checks each station while the observer measures."""
