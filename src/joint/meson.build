vectorised_sources += files(
  'content.c',
  'cutout.c',
  'depth.c',
  'grid.c',
  'holes.c',
  'mask.c',
  'matting.c',
  'result.c',
)
