protoc = find_program('protoc')
grpc_plugin = find_program('grpc_cpp_plugin')
proto_root = meson.current_source_dir()
proto_output = meson.current_build_dir()
proto_include = include_directories('.', is_system: true)

subdir('ramify/v1')

grpc = [
  dependency('protobuf', include_type: 'system'),
  dependency('grpc++', include_type: 'system'),
]
proto = declare_dependency(
  link_with: static_library('proto', proto_sources,
    include_directories: proto_include, dependencies: grpc, cpp_args: '-w',
    override_options: 'unity=off'),
  sources: proto_headers,
  include_directories: proto_include,
  dependencies: grpc,
)

subdir('ramify/control/v1')

control_proto = declare_dependency(
  link_with: static_library('control_proto', control_sources, dependencies: proto, cpp_args: '-w'),
  sources: [control_sources[0], control_sources[1]],
  dependencies: proto,
)

subdir('ramify/controller/v1')

controller_proto = declare_dependency(
  link_with: static_library('controller_proto', controller_sources, dependencies: proto,
    cpp_args: '-w'),
  sources: [controller_sources[0], controller_sources[1]],
  dependencies: proto,
)

subdir('etcd')

etcd_proto = declare_dependency(
  link_with: static_library('etcd_proto', etcd_sources, include_directories: proto_include,
    dependencies: grpc, cpp_args: '-w'),
  sources: [etcd_sources[0], etcd_sources[1]],
  include_directories: proto_include,
  dependencies: grpc,
)
