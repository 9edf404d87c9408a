core_sources += files(
  'arena.c',
  'bilinear.c',
  'delay.c',
  'filter.c',
  'floatplane.c',
  'plane.c',
  'processors.c',
  'quantile.c',
  'scene.c',
  'solver.c',
  'source.c',
  'stream.c',
  'thumbnail.c',
  'tiles.c',
  'workers.c',
)
vectorised_sources += files('color.c')
