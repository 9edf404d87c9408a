core_sources += files(
  'paint.c',
  'volume.c',
)
