"""Tasks on Ray: a local one that starts and ends by itself, or a cluster."""
