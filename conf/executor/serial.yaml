# Tasks run one at a time, without Ray.
name: serial
