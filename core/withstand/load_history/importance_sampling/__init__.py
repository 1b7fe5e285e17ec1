"""The method `importance_sampling`: correlated loads are simulated, and the resistance is integrated out."""
