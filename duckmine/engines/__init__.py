"""The engines that enumerate patterns, and the driver that picks and runs them."""
