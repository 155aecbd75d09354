# The traditional genetic algorithm of the paper: HTGA without the Taguchi step.
defaults:
  - htga
  - _self_

name: tga
taguchi: false
