core_sources += files(
  'denoise.c',
  'floor.c',
  'map.c',
  'noise.c',
  'probe.c',
  'spatial.c',
  'temporal.c',
  'tiles.c',
  'views.c',
  'working.c',
)
