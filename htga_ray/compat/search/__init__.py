"""Modules that `htga_ray.search` had. This folder is on that package's path."""
