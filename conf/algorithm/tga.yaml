# The traditional genetic algorithm of the HTGA's paper. It is `htga` without the Taguchi step, and
# has all the keys of `htga`.
defaults:
  - htga
  - _self_

name: tga

# The Taguchi step is off, which is the only difference from `htga`.
taguchi: false
