"""A QEMU guest with an IOMMU and emulated network cards, whose cables lead to a lab's hosts."""

import json
import os
import shlex
import socket
import subprocess

from router import PATIENCE, ROOT, wait_for

# Runs each line from the second serial port, and ends its output with a NUL and its status.
AGENT = r"""
exec <> /dev/ttyS1 >&0 2>&1
stty raw -echo
printf '\0%d\n' 0
while read -r line; do eval "$line" < /dev/null; printf '\0%d\n' $?; done
"""


class Guest:
    """The netdevs n0, n1 and so on are the hosts' eth0. `devices` are values for -device."""

    def __init__(self, lab, hosts, devices):
        kernel = subprocess.check_output(ROOT / "scripts/guest-kernel", text=True).strip()
        qemu = ["-machine q35 -m 1G -vga none -device intel-iommu,intremap=on"]
        qemu += [f"-netdev tap,id=n{i},ifname=tap{i},script=no,downscript=no,vnet_hdr=off"
                 for i in range(len(hosts))]
        qemu += [f"-device {device}" for device in devices]
        listeners = []
        for option in ("serial", "qmp"):
            listener = lab.core.socket(socket.AF_UNIX, socket.SOCK_STREAM)
            listener.bind(str(lab.folder / option))
            listener.listen()
            listeners.append(listener)
            qemu.append(f"-{option} unix:{lab.folder / option}")
        # With a PID namespace, QEMU ends when the script is killed.
        lab.core.spawn("unshare", "--pid", "--kill-child", ROOT / "scripts/vm", kernel,
                       "bash", "-c", AGENT, cwd="/",
                       env=os.environ | {"TMPDIR": str(lab.folder), "VM_QEMU": " ".join(qemu),
                                         "VM_LINUX": "intel_iommu=on cryptomgr.notests",
                                         "VM_MODULES": "vfio_pci vfio_iommu_type1 tun"})
        self.shell, self.monitor = (self.accept(lab, listener) for listener in listeners)
        self.qmp("qmp_capabilities")
        for i, host in enumerate(hosts):
            lab.core.run(f"ip link set tap{i} netns {host.path} name eth0")
            host.configure(host.address, host.gateway)
        self.answer()

    @staticmethod
    def accept(lab, listener):
        connection = lab.enter_context(listener.accept()[0])
        connection.settimeout(4 * PATIENCE)
        return lab.enter_context(connection.makefile("rw", newline="\n"))

    def qmp(self, command, **arguments):
        request = json.dumps({"execute": command, "arguments": arguments})
        print(request, file=self.monitor, flush=True)
        while "return" not in (reply := json.loads(self.monitor.readline())):
            assert "error" not in reply, reply
        return reply["return"]

    def answer(self):
        text = ""
        while "\0" not in text:
            line = self.shell.readline()
            assert line, f"the guest has ended after: {text}"
            text += line
        output, _, status = text.partition("\0")
        return int(status), output

    def attempt(self, line):
        """The status and the output of a line of bash. All lines run in one shell."""
        print(line, file=self.shell, flush=True)
        return self.answer()

    def run(self, line):
        status, output = self.attempt(line)
        assert status == 0, output
        return output

    def write(self, path, text):
        self.run(f"printf '%s\\n' {shlex.join(text.splitlines())} > {path}")

    def read(self, path):
        """It starts no process, which is slow here."""
        return self.run(f"mapfile lines < {path}; printf %s \"${{lines[@]}}\"")

    def wait_for_text(self, path, text, times=1):
        """Waits for the log of the last background command to have `text`, while that runs."""
        def is_there():
            is_running = self.attempt("kill -0 $!")[0] == 0
            log = self.read(path)
            assert is_running, log
            return log.count(text) >= times

        wait_for(is_there, every=0.2)

    def bind(self, address):
        self.run(f"cd /sys/bus/pci/devices/{address} && echo vfio-pci > driver_override && "
                 f"{{ [[ ! -e driver ]] || echo {address} > driver/unbind; }} && cd / && "
                 f"echo {address} > /sys/bus/pci/drivers_probe")
