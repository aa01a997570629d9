"""What the routes and metrics tell of a shop. Views read what the last cycle left, and change nothing."""
