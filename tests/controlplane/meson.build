# These tests need no DPDK, so they have programs of their own: one for each folder.
rapidcheck = cpp.find_library('rapidcheck')
control_support = declare_dependency(
  link_with: static_library('support',
    'support/capture.cpp', 'support/main.cpp', 'support/recorder.cpp',
    dependencies: [core, gtest, dependency('libpcap', include_type: 'system')],
    cpp_args: '-DRAMIFY_SHARED="@0@"'.format(meson.project_source_root() / '../shared'),
  ),
  dependencies: [core, gtest, rapidcheck],
)

subdir('core')
subdir('igmp')
subdir('bridge')
subdir('dvmrp')
subdir('reunite')
subdir('ospf')
subdir('mospf')
subdir('central')
subdir('host')
subdir('router')
subdir('controller')
subdir('sim')
