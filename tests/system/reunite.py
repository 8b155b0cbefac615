"""Runs `ramify reunite` on hosts, and reads captures with the dissector."""

import os
import queue
import shlex
import subprocess
import threading

from router import COMMAND, PATIENCE, ROOT, wait_for

PORT = 5000
FAST = "--refresh 0.2 --to1 1 --to2 1"


class Tool:
    """A running command. It is killed at the end of the test, unless it has ended."""

    def __init__(self, host, words, wrapper=(), program=COMMAND, **streams):
        self.process = host.spawn(*wrapper, program, "reunite", *shlex.split(words),
                                  stderr=subprocess.PIPE, **streams)
        self.log = []
        self.readers = []
        self.follow(self.process.stderr, self.log.append)

    def follow(self, stream, take):
        own = os.fdopen(os.dup(stream.fileno()), newline="\n")

        def read():
            with own:
                for line in own:
                    take(line.removesuffix("\n"))

        self.readers.append(threading.Thread(target=read, daemon=True))
        self.readers[-1].start()

    def said(self, text):
        """How many lines of its standard error have `text`."""
        return sum(text in line for line in self.log)

    def wait_until_said(self, text, times=1):
        wait_for(lambda: self.said(text) >= times or not self.readers[0].is_alive())
        assert self.said(text) >= times, self.log
        return self

    def wait(self, status=0):
        """Waits for its end, and returns its counters."""
        assert self.process.wait(PATIENCE) == status, self.log
        for reader in self.readers:
            reader.join(PATIENCE)
        [summary] = [line for line in self.log if line.startswith("counters:")]
        pairs = (word.split("=") for word in summary.split() if "=" in word)
        return {name: int(value) for name, value in pairs}

    def stop(self):
        """Checks that SIGTERM gives a clean exit, and returns its counters."""
        self.process.terminate()
        return self.wait()


class Sender(Tool):
    """`ramify reunite send`, once it listens. `group` is what a Receiver takes."""

    def __init__(self, host, options=FAST, port=PORT, **how):
        super().__init__(host, f"send {port} {options}", stdin=subprocess.PIPE, **how)
        self.group = f"{host.address.partition('/')[0]}:{port}"
        self.wait_until_said("sending on port")

    def send(self, *lines):
        self.process.stdin.write("".join(f"{line}\n" for line in lines))
        self.process.stdin.flush()

    def finish(self, status=0):
        """Ends its input, and returns its counters."""
        self.process.stdin.close()
        return self.wait(status)


class Receiver(Tool):
    """`ramify reunite receive`. `lines` has all that it has printed so far."""

    def __init__(self, host, group, options="", **how):
        super().__init__(host, f"receive {group} {options}", stdout=subprocess.PIPE, **how)
        self.lines = []
        self.unread = queue.Queue()
        self.follow(self.process.stdout, lambda line: (self.lines.append(line),
                                                       self.unread.put(line)))

    def joined(self, times=1):
        return self.wait_until_said("joined", times)

    def read(self, count=1):
        """Waits for the next lines."""
        return [self.unread.get(timeout=PATIENCE) for _ in range(count)]


def dissect(capture, display_filter, *fields):
    """Like `Capture.tshark`, with the dissector."""
    command = ["tshark", "-n", "-X", f"lua_script:{ROOT}/wireshark/reunite.lua",
               "-r", capture.save(), "-o", "ip.check_checksum:TRUE",
               "-o", "udp.try_heuristic_first:TRUE",
               "-Y", display_filter, "-T", "fields",
               *(f"-e{field}" for field in fields or ["frame.number"])]
    done = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE)
    assert done.returncode == 0 and "Lua" not in done.stderr, done.stderr
    return [tuple(line.split("\t")) for line in done.stdout.splitlines()]
