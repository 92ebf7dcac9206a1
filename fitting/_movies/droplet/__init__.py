"""A spherical droplet that exchanges with its surroundings, seen in its equatorial plane."""
