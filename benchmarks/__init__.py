"""Speed and accuracy, as ratios from one run. `make bench` runs them; docs/performance.md explains them."""
