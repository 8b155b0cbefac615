control_sources = custom_target('control-stubs',
  input: 'control.proto',
  output: ['control.pb.h', 'control.grpc.pb.h', 'control.pb.cc', 'control.grpc.pb.cc'],
  command: [
    protoc, '--proto_path', proto_root, '--cpp_out', proto_output, '--grpc_out', proto_output,
    '--plugin=protoc-gen-grpc=' + grpc_plugin.full_path(), 'ramify/control/v1/control.proto',
  ],
  depend_files: proto_files,
)

custom_target('control-python-stubs',
  input: 'control.proto',
  output: 'control_pb2_grpc.py',
  command: [
    protoc, '--proto_path', proto_root, '--python_out', proto_output, '--grpc_out', proto_output,
    '--plugin=protoc-gen-grpc=' + find_program('grpc_python_plugin').full_path(),
    'ramify/control/v1/control.proto',
  ],
  build_by_default: true,
)
