core_sources += files(
  'arena.c',
  'color.c',
  'delay.c',
  'filter.c',
  'plane.c',
  'raster.c',
  'scene.c',
  'select.c',
  'source.c',
  'stream.c',
  'thumbnail.c',
  'workers.c',
)
