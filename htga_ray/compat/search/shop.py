"""`htga_ray.search.shop`, where `Algorithm` subclasses of versions 0.1 and 0.3 find their input."""

from htga_ray.search.problem_data import ProblemData as Shop

__all__ = ["Shop"]
