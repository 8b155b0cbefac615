subdir('tables')
subdir('pipeline')

engine = declare_dependency(
  link_with: static_library('engine', 'engine.cpp', 'twins.cpp', dependencies: pipeline),
  dependencies: pipeline,
)

subdir('api')

programs += executable('ramify-dataplane', 'main.cpp', dependencies: [api, cli11], install: true)
