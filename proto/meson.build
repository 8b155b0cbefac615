protoc = [find_program('protoc'), '--proto_path', meson.current_source_dir()]
proto_output = meson.current_build_dir()
proto_include = include_directories('.', is_system: true)
grpc = [
  dependency('protobuf', include_type: 'system'),
  dependency('grpc++', include_type: 'system'),
]

# The Python stubs are for examples/ and the system tests, with PYTHONPATH=build/proto.
generate = {}
foreach language : ['cpp', 'python']
  generate += {language: protoc + [
    f'--@language@_out', proto_output, '--grpc_out', proto_output,
    '--plugin=protoc-gen-grpc=' + find_program(f'grpc_@language@_plugin').full_path(),
  ]}
endforeach

# Meson wants a target in the folder of its output, so each folder's meson.build sets `stubs`.
subdir('ramify/v1')
proto = declare_dependency(
  link_with: static_library('proto', stubs, include_directories: proto_include, dependencies: grpc,
    cpp_args: '-w', override_options: unoptimized + ['unity=off']),
  sources: [stubs[0], stubs[1], stubs[2], stubs[3]],
  include_directories: proto_include,
  dependencies: grpc,
)

foreach name, folder : {
  'admin_proto': 'ramify/admin/v1',
  'control_proto': 'ramify/control/v1',
  'controller_proto': 'ramify/controller/v1',
  'etcd_proto': 'etcd',
}
  subdir(folder)
  set_variable(name, declare_dependency(
    link_with: static_library(name, stubs, dependencies: proto, cpp_args: '-w',
      override_options: unoptimized),
    sources: [stubs[0], stubs[1]],
    dependencies: proto,
  ))
endforeach
