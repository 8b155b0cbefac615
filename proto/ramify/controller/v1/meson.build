stubs = custom_target('controller-stubs',
  input: 'controller.proto',
  output: ['controller.pb.h', 'controller.grpc.pb.h', 'controller.pb.cc', 'controller.grpc.pb.cc'],
  command: [generate['cpp'], 'ramify/controller/v1/controller.proto'],
  depend_files: proto_files,
)

custom_target('controller-python-stubs',
  input: 'controller.proto',
  output: 'controller_pb2_grpc.py',
  command: [generate['python'], 'ramify/controller/v1/controller.proto'],
  build_by_default: true,
)
