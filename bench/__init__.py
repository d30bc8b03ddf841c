"""The benchmark: `python -m bench --help`. docs/performance.md gives its method and figures."""
