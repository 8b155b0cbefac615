project('ramify', 'cpp',
  version: '0.1.0',
  license: 'BSD-3-Clause',
  meson_version: '>= 1.0',
  default_options: [
    'buildtype=release', 'warning_level=2', 'cpp_std=none', 'b_ndebug=if-release',
    'unity=on', 'unity_size=100',
  ],
)

cpp = meson.get_compiler('cpp')

# Meson 1.0 does not know C++23. The GNU dialect gives TRY its statement expression.
add_project_arguments(
  '-std=gnu++23', '-Wshadow', '-Wnon-virtual-dtor', '-Wno-missing-field-initializers',
  '-mtune=generic',  # DPDK's -march would otherwise tune for processors of 2008.
  '-DRAMIFY_VERSION="@0@"'.format(meson.project_version()),
  language: 'cpp',
)

# Each target is compiled as one unit, since most of the time goes to headers. The forwarding path
# is tuned file by file, so a release build keeps its files apart.
forwarding_options = get_option('b_ndebug') == 'false' ? [] : ['unity=off']

# Sanitizers make optimizing slow, which generated code and the tests' own code do not repay.
sanitized = get_option('b_sanitize') != 'none'
unoptimized = sanitized ? ['optimization=0'] : []
if sanitized
  add_project_arguments('-fno-sanitize-recover=all', '-DRAMIFY_SANITIZED', language: 'cpp')
endif

if cpp.get_id() == 'gcc'
  add_project_arguments('-Wno-subobject-linkage', language: 'cpp')
elif sanitized
  # These checks are much of the code, and ASan or a crash shows most of what they would.
  add_project_arguments('-fno-sanitize=null,object-size,pointer-overflow,vptr,function',
    '-fsanitize-address-use-after-return=never', '-Wno-deprecated-declarations', language: 'cpp')
  # Cheap enough for the tests, and enough for short runs of the fuzzers, which thus need no build.
  add_project_arguments('-fsanitize-coverage=inline-8bit-counters,pc-table', language: 'cpp')
endif

root = include_directories('.')
threads = dependency('threads')
fmt = dependency('fmt', include_type: 'system')
spdlog = dependency('spdlog', include_type: 'system')
boost = dependency('boost', version: '>= 1.81', include_type: 'system')
cli11 = dependency('CLI11', include_type: 'system')

programs = []  # Those that are installed, and so get a manual page.

subdir('common')
subdir('machine')
subdir('proto')
subdir('rpc')
subdir('metrics')
subdir('daemon')
subdir('drivers')
subdir('dataplane')
subdir('controlplane')
subdir('hosts')
subdir('cli')
subdir('packaging')
if get_option('tests')
  subdir('tests')
  subdir('tests/controlplane')
  subdir('tests/hosts')
  subdir('tests/fuzz')
  subdir('bench')
endif
