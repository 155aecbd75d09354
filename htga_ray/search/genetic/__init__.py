"""The genetic algorithms: the paper's HTGA, and the eGA that it is compared with."""
