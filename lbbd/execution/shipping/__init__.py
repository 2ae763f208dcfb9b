"""Values as bytes for another process, together with any of the user's own code that they refer to.

Code that is installed travels by name. Any other, from a script, a notebook or a module beside them, travels
by value, since a worker may be unable to import it, and importing a script would run it again.
"""
