stubs = custom_target('admin-stubs',
  input: 'admin.proto',
  output: ['admin.pb.h', 'admin.grpc.pb.h', 'admin.pb.cc', 'admin.grpc.pb.cc'],
  command: [generate['cpp'], 'ramify/admin/v1/admin.proto'],
  depend_files: proto_files,
)

custom_target('admin-python-stubs',
  input: 'admin.proto',
  output: 'admin_pb2_grpc.py',
  command: [generate['python'], 'ramify/admin/v1/admin.proto'],
  build_by_default: true,
)
