"""Checking data against a spec, fitting a spec to data, and a page that shows either."""
