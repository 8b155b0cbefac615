fs = import('fs')
subdir('core')
foreach part : ['igmp', 'dvmrp', 'mtrace', 'host']
  if fs.exists(part / 'meson.build')
    subdir(part)
  endif
endforeach

if fs.exists('node.cpp')
  node = declare_dependency(
    link_with: static_library('node', 'node.cpp', dependencies: [igmp, dvmrp, mtrace]),
    dependencies: [igmp, dvmrp, mtrace],
  )
endif

if fs.exists('sim/meson.build')
  subdir('sim')
else
  reference = declare_dependency(
    link_with: static_library('reference', 'sim/reference_forwarder.cpp', 'sim/reference_packet.cpp',
      dependencies: common),
    dependencies: common,
  )
endif
