# TCP and TLS, without gRPC.
transport = declare_dependency(
  link_with: static_library('transport', 'tcp.cpp', 'tls.cpp', 'tls_probe.cpp',
    dependencies: [common, dependency('openssl', include_type: 'system')]),
  dependencies: [common, dependency('openssl', include_type: 'system')],
)

rpc_channel = declare_dependency(
  link_with: static_library('channel', 'channel.cpp', 'destination.cpp', 'grpc_log.cpp', 'status.cpp',
    dependencies: [transport, grpc]),
  dependencies: [transport, grpc],
)

rpc = declare_dependency(
  link_with: static_library('rpc', 'codec.cpp', dependencies: [common, proto]),
  dependencies: [rpc_channel, common, proto],
)

rpc_server_dependencies = [rpc_channel, cpp.find_library('grpc++_reflection')]
rpc_server = declare_dependency(
  link_with: static_library('rpc_server', 'acceptor.cpp', 'gate.cpp', 'relay.cpp', 'server.cpp',
    dependencies: rpc_server_dependencies),
  dependencies: rpc_server_dependencies,
)
