stubs = custom_target('control-stubs',
  input: 'control.proto',
  output: ['control.pb.h', 'control.grpc.pb.h', 'control.pb.cc', 'control.grpc.pb.cc'],
  command: [generate['cpp'], 'ramify/control/v1/control.proto'],
  depend_files: proto_files,
)

custom_target('control-python-stubs',
  input: 'control.proto',
  output: 'control_pb2_grpc.py',
  command: [generate['python'], 'ramify/control/v1/control.proto'],
  build_by_default: true,
)
