proto_files = files('tables.proto', 'events.proto', 'dataplane.proto')

proto_sources = custom_target('stubs',
  input: proto_files,
  output: [
    'tables.pb.h', 'events.pb.h', 'dataplane.pb.h', 'dataplane.grpc.pb.h',
    'tables.pb.cc', 'events.pb.cc', 'dataplane.pb.cc', 'dataplane.grpc.pb.cc',
  ],
  command: [
    protoc, '--proto_path', proto_root, '--cpp_out', proto_output, '--grpc_out', proto_output,
    '--plugin=protoc-gen-grpc=' + grpc_plugin.full_path(),
    'ramify/v1/tables.proto', 'ramify/v1/events.proto', 'ramify/v1/dataplane.proto',
  ],
)
proto_headers = [proto_sources[0], proto_sources[1], proto_sources[2], proto_sources[3]]

# For examples/ and the system tests, with PYTHONPATH=build/proto.
custom_target('python-stubs',
  input: proto_files,
  output: 'dataplane_pb2_grpc.py',
  command: [
    protoc, '--proto_path', proto_root, '--python_out', proto_output, '--grpc_out', proto_output,
    '--plugin=protoc-gen-grpc=' + find_program('grpc_python_plugin').full_path(),
    'ramify/v1/tables.proto', 'ramify/v1/events.proto', 'ramify/v1/dataplane.proto',
  ],
  build_by_default: true,
)
