subdir('tables')
subdir('pipeline')

engine = declare_dependency(
  link_with: static_library('engine', 'engine.cpp', 'static_batch.cpp', 'twins.cpp',
    dependencies: pipeline),
  dependencies: pipeline,
)

subdir('api')

programs += executable('ramify-dataplane', 'main.cpp', 'reloader.cpp',
  dependencies: [api, daemon], install: true)
