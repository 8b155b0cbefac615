# TCP and TLS, without gRPC.
transport = declare_dependency(
  link_with: static_library('transport', 'tcp.cpp', 'tls.cpp',
    dependencies: [common, dependency('openssl', include_type: 'system')]),
  dependencies: [common, dependency('openssl', include_type: 'system')],
)

rpc = declare_dependency(
  link_with: static_library('rpc', 'codec.cpp', 'status.cpp', dependencies: [common, proto]),
  dependencies: [common, proto],
)

rpc_server_dependencies = [common, transport, grpc, cpp.find_library('grpc++_reflection')]
rpc_server = declare_dependency(
  link_with: static_library('rpc_server', 'server.cpp', dependencies: rpc_server_dependencies),
  dependencies: rpc_server_dependencies,
)
