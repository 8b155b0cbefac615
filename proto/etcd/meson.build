stubs = custom_target('etcd-stubs',
  input: 'etcd.proto',
  output: ['etcd.pb.h', 'etcd.grpc.pb.h', 'etcd.pb.cc', 'etcd.grpc.pb.cc'],
  command: [generate['cpp'], 'etcd/etcd.proto'],
)
