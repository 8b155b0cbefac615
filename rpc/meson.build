rpc = declare_dependency(
  link_with: static_library('rpc', 'codec.cpp', 'status.cpp', dependencies: [common, proto]),
  dependencies: [common, proto],
)
