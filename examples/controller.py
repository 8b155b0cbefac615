#!/usr/bin/python3
"""A whole controller: it sends each new flow to every interface, and forgets flows that stop.

Run it beside a data plane:  PYTHONPATH=build/proto examples/controller.py [IDLE_SECONDS]
"""

import os
import sys
from collections.abc import Iterable

import grpc
from ramify.v1 import dataplane_pb2 as api
from ramify.v1 import events_pb2 as events
from ramify.v1 import tables_pb2 as tables
from ramify.v1.dataplane_pb2_grpc import DataplaneStub

OWNER = "example"


def write(router: DataplaneStub, updates: Iterable[api.Update], replace: bool = False) -> None:
    request = api.WriteRequest(owner=OWNER, updates=updates, mark=replace, sweep=replace)
    for failure in router.Write(request).failures:
        print(failure.error.message, file=sys.stderr)


def flood(router: DataplaneStub, miss: events.Miss, idle_seconds: int) -> tables.Mroute:
    pages = router.ListInterfaces(api.ListInterfacesRequest())
    names = [status.interface.name for page in pages for status in page.interfaces]
    return tables.Mroute(
        source=miss.source,
        group=miss.group,
        rpf=tables.AcceptRpf(),  # No copy goes back out of the interface that the packet came on.
        outputs=[tables.Output(interface=name) for name in names],
        idle_timeout_seconds=idle_seconds,
    )


def main(idle_seconds: int) -> None:
    socket = os.path.join(os.environ.get("RAMIFY_RUN_DIR", "/run/ramify"), "dataplane.sock")
    router = DataplaneStub(grpc.insecure_channel(f"unix:{socket}"))
    write(router, [], replace=True)  # Clears what an earlier run left.
    wanted = events.Subscription(misses=True, idle_routes=True)
    for event in router.Subscribe(iter([events.SubscribeRequest(subscription=wanted)])):
        if event.HasField("subscribed"):
            print("ready", flush=True)
        elif event.HasField("miss"):
            route = flood(router, event.miss, idle_seconds)
            write(router, [api.Update(put=tables.Entry(mroute=route))])
            print("added", route.source, route.group, flush=True)
        elif event.HasField("idle") and event.idle.owner == OWNER:
            route = tables.Mroute(source=event.idle.source, group=event.idle.group)
            write(router, [api.Update(delete=tables.Entry(mroute=route))])
            print("deleted", route.source, route.group, flush=True)


if __name__ == "__main__":
    try:
        main(int(sys.argv[1]) if len(sys.argv) > 1 else 60)
    except grpc.RpcError as error:
        sys.exit(f"the data plane does not answer: {error.details()}")
    except KeyboardInterrupt:
        pass
