"""`ramify check` on machines that are made up of files, which are mounted over /sys."""

import os
import re
import subprocess

import pytest
from router import COMMAND, PATIENCE, Router, StartFailed

pytestmark = pytest.mark.release_only
CARD, OTHER = "0000:3b:00.0", "0000:3b:00.1"
PCI, CPU, NODE = "bus/pci/devices", "devices/system/cpu", "devices/system/node"
SMALL, LARGE = "hugepages/hugepages-2048kB", "hugepages/hugepages-1048576kB"
OK = "OK: 1 interface on 1 device, 0 mroutes, 0 RPF routes\n"
# A value with "->" is a symbolic link, and None takes a file out.
GOOD = {
    f"{CPU}/online": "0-7", f"{CPU}/isolated": "2-3,6",
    f"{CPU}/cpu2/topology/thread_siblings_list": "2,6",
    f"{NODE}/online": "0-1", f"{NODE}/node0/cpulist": "0-1,4-5", f"{NODE}/node1/cpulist": "2-3,6-7",
    f"kernel/mm/{SMALL}/nr_hugepages": 200, f"kernel/mm/{SMALL}/free_hugepages": 200,
    f"{NODE}/node1/{SMALL}/nr_hugepages": 200, f"{NODE}/node1/{SMALL}/free_hugepages": 200,
    f"{PCI}/{CARD}/class": "0x020000", f"{PCI}/{CARD}/vendor": "0x8086",
    f"{PCI}/{CARD}/device": "0x10fb", f"{PCI}/{CARD}/numa_node": 1,
    f"{PCI}/{CARD}/driver": "->vfio-pci", f"{PCI}/{CARD}/iommu_group/devices/{CARD}": "",
}
NO_IOMMU = {f"{PCI}/{CARD}/iommu_group/devices/{CARD}": None}
NO_PAGES = {f"kernel/mm/{SMALL}/free_hugepages": 0}
NVIDIA = {f"{PCI}/{CARD}/vendor": "0x15b3"}
TWO = "workers = [2, 3]"


def bound(driver):
    return {f"{PCI}/{CARD}/driver": f"->{driver}"}


def check(folder, changes, settings=TWO, option=""):
    for name, value in (GOOD | changes).items():
        if value is not None:
            (path := folder / "sys" / name).parent.mkdir(parents=True, exist_ok=True)
            path.unlink(missing_ok=True)
            if str(value).startswith("->"):
                path.symlink_to(value[2:])
            else:
                path.write_text(f"{value}\n")
    script = ("mkdir -p sys; mount --bind sys /sys; "
              f'mount -t tmpfs none /lib/firmware 2> /dev/null; exec "$0" check {option} -')
    return subprocess.run(
        ["unshare", "--mount", "sh", "-c", script, COMMAND], cwd=folder, capture_output=True,
        input=f'[dataplane]\n{settings}\n[[interface]]\nname = "up0"\ndevice = "{CARD}"\n',
        env=os.environ | {"RAMIFY_RUN_DIR": str(folder)}, text=True, timeout=PATIENCE)


@pytest.mark.parametrize("changes, settings, findings", [
    ({}, TWO, []),
    ({}, "workers = [2, 9]", ["problem: workers: CPU 9 is absent or offline; choose from 0-7"]),
    ({}, "workers = [2, 6]", ["advice: workers: CPUs 2 and 6 are threads of one core"]),
    ({}, "workers = [7, 2]", ["advice: workers: CPU 7 is not isolated.* isolcpus=2,7 "]),
    ({f"{CPU}/online": "2-3"}, TWO, ["advice: workers: they take every CPU"]),
    ({f"{PCI}/{CARD}/numa_node": 0}, TWO,
     ["advice: .* node 0, which has no worker; add one of CPUs 0-1,4-5",
      "problem: hugepages: NUMA node 0 has 0 MiB .* echo 8 > /sys/devices/system/node/node0/"]),
    ({f"{PCI}/{CARD}/numa_node": -1}, TWO, []),
    ({f"{PCI}/{CARD}/class": "0x010802"}, TWO, ["problem: .* not a network card"]),
    (bound("ixgbe") | NO_IOMMU, TWO,
     ["problem: .* intel_iommu=on", f"problem: .* bound to ixgbe; .* --bind vfio-pci {CARD}"]),
    ({f"{PCI}/{CARD}/iommu_group/devices/{OTHER}": "", f"{PCI}/{OTHER}/driver": "->ixgbe"}, TWO,
     [f"problem: .* shares its IOMMU group with {OTHER}, which is bound to ixgbe"]),
    ({f"{PCI}/{CARD}/device": "0x1592"}, TWO, ["problem: .* DDP package"]),
    (NVIDIA, TWO, ["problem: .* --bind mlx5_core"]),
    (NVIDIA | bound("mlx5_core"), TWO, ["problem: .* ib_uverbs mlx5_ib"]),
    (NVIDIA | bound("mlx5_core") | NO_IOMMU | {f"{PCI}/{CARD}/infiniband_verbs/a": ""}, TWO, []),
    (NO_PAGES, TWO, ["advice: hugepages: 0 MiB are free .* will run without"]),
    (NO_PAGES, f"{TWO}\nhugepages = true", [r"problem: hugepages: .* vm.nr_hugepages=3\d\d$"]),
    (NO_PAGES, f"{TWO}\nhugepages = false", []),
    (NO_PAGES | {f"kernel/mm/{LARGE}/free_hugepages": 1}, TWO, []),
    (NO_PAGES | NO_IOMMU | bound("uio_pci_generic"), TWO,
     ["advice: .* must run as root", "problem: hugepages: 0 MiB"]),
    ({f"{PCI}/{CARD}/iommu_group/name": "vfio-noiommu"}, f"{TWO}\nhugepages = false",
     ["advice: .* with no IOMMU", "problem: hugepages: the file turns them off"]),
    (dict.fromkeys(GOOD), TWO, ["problem: .* there is no PCI device", "advice: hugepages"]),
    ({f"{CPU}/online": "x-,9-1,-", f"{NODE}/online": "0-99999999999"}, TWO, []),
])
def test_each_fault_gets_its_remedy_and_the_file_still_passes(folder, changes, settings, findings):
    done = check(folder, changes, settings)
    assert (done.returncode, done.stdout) == (0, OK)
    assert len(done.stderr.splitlines()) == len(findings), done.stderr
    for line, finding in zip(done.stderr.splitlines(), findings):
        assert re.match(f"this machine: {finding}", line)


def test_options_make_a_problem_a_failure_or_leave_the_machine_out(folder):
    assert check(folder, NO_PAGES, option="--machine").stdout == OK
    done = check(folder, bound("ixgbe"), option="--machine")
    assert (done.returncode, done.stdout) == (1, "")
    assert done.stderr.endswith("the file is valid, but this machine has 1 problem\n")
    done = check(folder, bound("ixgbe"), option="--no-machine")
    assert (done.returncode, done.stdout, done.stderr) == (0, OK, "")


@pytest.mark.parametrize("settings, devices", [
    ("", [CARD, OTHER]),
    ("max_flows = 1000000\nmiss_flows = 8000", [f"{CARD}\nmtu = 9000\nrx_descriptors = 3000"]),
    ("max_mft_entries = 400000", ["null", "af_xdp:lo"]),
])
def test_the_estimate_of_memory_is_just_above_what_the_data_plane_asks_for(lab, settings, devices):
    router = Router(lab.core, lab.folder / "run")
    text = f"[dataplane]\nhugepages = true\n{settings}\n"
    for i, (device, _, more) in enumerate(each.partition("\n") for each in devices):
        text += f'[[interface]]\nname = "p{i}"\ndevice = "{device}"\n{more}\n'
    (router.folder / router.file).write_text(text)
    hidden = ["unshare", "--mount", "sh", "-c", 'mount -t tmpfs mm /sys/kernel/mm; exec "$@"', "-"]
    with pytest.raises(StartFailed) as failure:
        router.dataplane.start(*hidden)
    needed = int(re.search(r"needs (\d+) MiB", str(failure.value))[1])
    report = subprocess.run([*hidden, COMMAND, "check", "-"], input=text, capture_output=True,
                            text=True, timeout=PATIENCE).stderr
    assert needed <= int(re.search(r"needs about (\d+) MiB", report)[1]) <= needed * 1.2
