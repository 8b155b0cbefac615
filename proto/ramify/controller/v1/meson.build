controller_sources = custom_target('controller-stubs',
  input: 'controller.proto',
  output: ['controller.pb.h', 'controller.grpc.pb.h', 'controller.pb.cc', 'controller.grpc.pb.cc'],
  command: [
    protoc, '--proto_path', proto_root, '--cpp_out', proto_output, '--grpc_out', proto_output,
    '--plugin=protoc-gen-grpc=' + grpc_plugin.full_path(), 'ramify/controller/v1/controller.proto',
  ],
  depend_files: proto_files,
)

custom_target('controller-python-stubs',
  input: 'controller.proto',
  output: 'controller_pb2_grpc.py',
  command: [
    protoc, '--proto_path', proto_root, '--python_out', proto_output, '--grpc_out', proto_output,
    '--plugin=protoc-gen-grpc=' + find_program('grpc_python_plugin').full_path(),
    'ramify/controller/v1/controller.proto',
  ],
  build_by_default: true,
)
