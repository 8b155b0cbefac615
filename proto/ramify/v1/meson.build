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
