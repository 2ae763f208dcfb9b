"""Street maps and fires. `hook` is the way in; it and `graph` need no geographic library."""
