# The shortest-time-window-first policy of section 6.1.
name: stwf
