pipeline = declare_dependency(
  link_with: static_library('pipeline',
    'adjacencies.cpp', 'brancher.cpp', 'bridger.cpp', 'capture.cpp', 'classifier.cpp',
    'copier.cpp', 'decapsulator.cpp', 'doorbell.cpp', 'emitter.cpp', 'explain.cpp', 'explain_bridge.cpp',
    'gateway.cpp', 'ip_options.cpp', 'miss_queue.cpp', 'originator.cpp', 'pipeline.cpp',
    'reassembler.cpp', 'replicator.cpp', 'reporter.cpp', 'resolver.cpp', 'spreader.cpp', 'tap.cpp',
    'transmitter.cpp', 'unicast.cpp', 'worker.cpp',
    dependencies: tables,
    # Packing neighbouring fields into vector registers costs the hot loops more than it saves.
    cpp_args: '-fno-tree-slp-vectorize',
    override_options: forwarding_options,
  ),
  dependencies: tables,
)
