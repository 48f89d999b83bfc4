"""How a number is obtained. `jobs` is the way in."""
