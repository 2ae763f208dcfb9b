"""How safe a choice is: testing it on unseen fires, hardening it, and the value of planning for many."""
