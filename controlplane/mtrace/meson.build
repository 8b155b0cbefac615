mtrace = declare_dependency(
  link_with: static_library('mtrace', 'packet.cpp', 'responder.cpp', 'tracer.cpp',
    dependencies: core),
  dependencies: core,
)
