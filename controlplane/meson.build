reference = declare_dependency(
  link_with: static_library('reference', 'sim/reference_forwarder.cpp', 'sim/reference_packet.cpp',
    dependencies: common),
  dependencies: common,
)
