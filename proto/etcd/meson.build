etcd_sources = custom_target('etcd-stubs',
  input: 'etcd.proto',
  output: ['etcd.pb.h', 'etcd.grpc.pb.h', 'etcd.pb.cc', 'etcd.grpc.pb.cc'],
  command: [
    protoc, '--proto_path', proto_root, '--cpp_out', proto_output, '--grpc_out', proto_output,
    '--plugin=protoc-gen-grpc=' + grpc_plugin.full_path(), 'etcd/etcd.proto',
  ],
)
