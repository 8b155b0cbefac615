proto_files = files('tables.proto', 'events.proto', 'dataplane.proto')
proto_names = ['ramify/v1/tables.proto', 'ramify/v1/events.proto', 'ramify/v1/dataplane.proto']

stubs = custom_target('stubs',
  input: proto_files,
  output: [
    'tables.pb.h', 'events.pb.h', 'dataplane.pb.h', 'dataplane.grpc.pb.h',
    'tables.pb.cc', 'events.pb.cc', 'dataplane.pb.cc', 'dataplane.grpc.pb.cc',
  ],
  command: [generate['cpp'], proto_names],
)

custom_target('python-stubs',
  input: proto_files,
  output: 'dataplane_pb2_grpc.py',
  command: [generate['python'], proto_names],
  build_by_default: true,
)

capture_stubs = custom_target('capture-stubs',
  input: 'capture.proto',
  output: ['capture.pb.h', 'capture.grpc.pb.h', 'capture.pb.cc', 'capture.grpc.pb.cc'],
  command: [generate['cpp'], 'ramify/v1/capture.proto'],
)

custom_target('capture-python-stubs',
  input: 'capture.proto',
  output: 'capture_pb2_grpc.py',
  command: [generate['python'], 'ramify/v1/capture.proto'],
  build_by_default: true,
)

capture_proto = declare_dependency(
  link_with: static_library('capture_proto', capture_stubs, include_directories: proto_include,
    dependencies: grpc, cpp_args: '-w', override_options: unoptimized),
  sources: [capture_stubs[0], capture_stubs[1]],
  include_directories: proto_include,
  dependencies: grpc,
)
