#!/usr/bin/python3
"""An ordinary multicast sender or receiver of numbered datagrams. It knows nothing of Ramify."""

import argparse
import socket
import sys
import time

PORT = 5000


def send(group: str, count: int, ttl: int) -> None:
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as udp:
        udp.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_TTL, ttl)
        for number in range(count):
            udp.sendto(number.to_bytes(4, "big").ljust(1316, b"."), (group, PORT))
            time.sleep(0.002)


def receive(group: str, count: int) -> None:
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as udp:
        udp.bind((group, PORT))
        udp.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4 << 20)
        membership = socket.inet_aton(group) + bytes(4)
        udp.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, membership)
        udp.settimeout(10)
        print(f"joined {group}", flush=True)
        for expected in range(count):
            try:
                number = int.from_bytes(udp.recv(2048)[:4], "big")
            except TimeoutError:
                sys.exit(f"nothing came after {expected} datagrams")
            if number != expected:
                sys.exit(f"got datagram {number} in place of {expected}")
        print(f"received {count} datagrams, each once and in order")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("role", choices=["send", "receive"])
    parser.add_argument("group")
    parser.add_argument("count", type=int)
    parser.add_argument("--ttl", type=int, default=16)
    options = parser.parse_args()
    if options.role == "send":
        send(options.group, options.count, options.ttl)
    else:
        receive(options.group, options.count)
