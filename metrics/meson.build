# The library's own server can neither check a client's name nor outlast slow clients, so only its
# model and its text format are used.
metrics_dependencies = [transport, dependency('prometheus-cpp-core', include_type: 'system')]
metrics = declare_dependency(
  link_with: static_library('metrics', 'listener.cpp', 'page.cpp', 'process.cpp', 'visit.cpp',
    dependencies: metrics_dependencies),
  dependencies: metrics_dependencies,
)
