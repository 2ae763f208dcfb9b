# Tasks run on a local Ray with `workers` CPUs, or on the cluster at `address`.
name: ray
