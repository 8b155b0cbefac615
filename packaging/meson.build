fs = import('fs')
source = meson.project_source_root()
bindir = get_option('prefix') / get_option('bindir')
datadir = get_option('datadir')
shared = datadir / 'ramify'
manual = datadir / 'doc/ramify'

install_data('../wireshark/reunite.lua', install_dir: shared)
install_subdir('../examples', install_dir: shared, exclude_directories: '__pycache__')
install_symlink('ramify-demo', install_dir: bindir,
  pointing_to: run_command('realpath', '--canonicalize-missing', '--no-symlinks', '--relative-to',
    bindir, get_option('prefix') / shared / 'examples/demo/run', check: true).stdout().strip())

# A new .proto file comes with an edit of a meson.build, which runs this again.
found = run_command('find', source / 'proto/ramify', '-name', '*.proto', '-printf', '%P ',
  check: true)
foreach name : found.stdout().split()
  install_data(source / 'proto/ramify' / name,
    install_dir: shared / 'proto/ramify' / fs.parent(name))
endforeach

# The pages link to examples and .proto files as they lie in the source tree.
install_data('../README.md', '../LICENSE', install_dir: manual)
install_subdir('../docs', install_dir: manual)
foreach folder : ['examples', 'proto']
  install_symlink(folder, install_dir: manual, pointing_to: '../../ramify' / folder)
endforeach

custom_target('manual',
  output: fs.name(get_option('mandir')),
  depfile: 'manual.d',
  command: [
    files('manual.py'), '--docs', source / 'docs', '--output', '@OUTPUT@', '--depfile', '@DEPFILE@',
    programs, files('../examples/demo/run'),
  ],
  depend_files: 'roff.py',
  env: {'PYTHONDONTWRITEBYTECODE': '1'},
  install: get_option('b_sanitize') == 'none',
  install_dir: fs.parent(get_option('mandir')),
)

bash = datadir / 'bash-completion/completions'
install_data('completion/ramify.bash', rename: 'ramify', install_dir: bash)
foreach name : ['control', 'controller', 'dataplane', 'demo', 'sim']
  install_symlink(f'ramify-@name@', install_dir: bash, pointing_to: 'ramify')
endforeach
install_data('completion/_ramify', install_dir: datadir / 'zsh/site-functions')
fish = datadir / 'fish/vendor_completions.d'
install_data('completion/ramify.fish', install_dir: fish)
install_symlink('ramify-sim.fish', install_dir: fish, pointing_to: 'ramify.fish')

# systemd and udev look in lib, whatever libdir is.
foreach name : ['control', 'controller', 'dataplane']
  configure_file(input: f'systemd/ramify-@name@.service.in', output: '@BASENAME@',
    configuration: {'bindir': bindir}, install_dir: 'lib/systemd/system')
endforeach
install_data('systemd/ramify.sysusers', rename: 'ramify.conf', install_dir: 'lib/sysusers.d')
install_data('systemd/60-ramify.rules', install_dir: 'lib/udev/rules.d')
