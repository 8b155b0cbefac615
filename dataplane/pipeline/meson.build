pipeline = declare_dependency(
  link_with: static_library('pipeline',
    'classifier.cpp', 'doorbell.cpp', 'explain.cpp', 'ip_options.cpp', 'miss_queue.cpp',
    'pipeline.cpp', 'replicator.cpp', 'reporter.cpp', 'transmitter.cpp', 'worker.cpp',
    dependencies: tables,
    # Packing neighbouring fields into vector registers costs the hot loops more than it saves.
    cpp_args: '-fno-tree-slp-vectorize',
  ),
  dependencies: tables,
)
