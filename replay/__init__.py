"""Sources that are not devices: recordings and simulations."""
