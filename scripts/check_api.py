#!/usr/bin/python3
"""Compares the .proto files with a stored descriptor set, and fails if old clients would break."""

import argparse
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from google.protobuf.descriptor_pb2 import FieldDescriptorProto, FileDescriptorSet

STORED = "api.binpb"
# A promise: the name of a thing, such as "field ramify.v1.Mroute.group", and what holds of it.
Promise = tuple[str, dict[str, object]]


def compile_protos(folder: Path) -> bytes:
    names = sorted(str(file.relative_to(folder)) for file in folder.glob("ramify/**/*.proto"))
    with tempfile.NamedTemporaryFile() as output:
        if subprocess.run(["protoc", "-I.", f"-o{output.name}", *names], cwd=folder).returncode:
            sys.exit(f"protoc cannot compile the files in {folder}/ramify")
        return output.read()


def of_field(message: Any, field: Any) -> dict[str, object]:
    in_oneof = field.HasField("oneof_index") and not field.proto3_optional
    repeated = field.label == FieldDescriptorProto.LABEL_REPEATED
    label = "optional" if field.proto3_optional else "repeated" if repeated else "single"
    return {
        "number": field.number,
        "type": field.type_name[1:] or FieldDescriptorProto.Type.Name(field.type)[5:].lower(),
        "label": label,
        "oneof": message.oneof_decl[field.oneof_index].name if in_oneof else "none",
        "JSON name": field.json_name,
    }


def of_types(scope: str, messages: Any, enums: Any, file: str) -> Iterator[Promise]:
    """Generated code is named after its file, so a type that moves breaks its users' imports."""
    for enum in enums:
        yield f"enum {scope}.{enum.name}", {"file": file}
        for value in enum.value:
            yield f"value {scope}.{enum.name}.{value.name}", {"number": value.number}
    for message in messages:
        name = f"{scope}.{message.name}"
        yield f"message {name}", {"file": file, "being a map": message.options.map_entry}
        for field in message.field:
            yield f"field {name}.{field.name}", of_field(message, field)
        for numbers in message.reserved_range:
            yield f"reserved range {numbers.start} to {numbers.end - 1} of {name}", {}
        yield from of_types(name, message.nested_type, message.enum_type, file)


def promises(descriptors: bytes) -> Iterator[Promise]:
    for file in FileDescriptorSet.FromString(descriptors).file:
        yield from of_types(file.package, file.message_type, file.enum_type, file.name)
        for service in file.service:
            name = f"{file.package}.{service.name}"
            yield f"service {name}", {"file": file.name}
            for method in service.method:
                yield f"method {name}.{method.name}", {
                    "request": "stream " * method.client_streaming + method.input_type[1:],
                    "response": "stream " * method.server_streaming + method.output_type[1:],
                }


def breaks(old: dict[str, dict[str, object]], new: dict[str, dict[str, object]]) -> Iterator[str]:
    for name, facts in old.items():
        if name not in new:
            yield f"{name} was removed or renamed"
            continue
        for fact, value in facts.items():
            if new[name][fact] != value:
                yield f"{name}: its {fact} was {value} and is {new[name][fact]}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--update", action="store_true",
                        help="then store the present API, which makes its additions promises")
    parser.add_argument("--force", action="store_true", help="with --update: though it breaks")
    parser.add_argument("--protos", type=Path, default=Path(__file__).parents[1] / "proto",
                        help=f"the folder with ramify/ and {STORED}")
    options = parser.parse_args()
    stored = options.protos / STORED
    present = compile_protos(options.protos)
    new = dict(promises(present))
    if not (options.update and options.force):
        if not stored.is_file():
            sys.exit(f"{stored} is missing; restore it, or make it with --update --force")
        old = dict(promises(stored.read_bytes()))
        if broken := list(breaks(old, new)):
            sys.exit("\n".join([*broken, "That breaks clients. Keep the old, and add the new."]))
        print(f"The API keeps its {len(old)} promises, and adds {len(new) - len(old)}.")
    if options.update:
        stored.write_bytes(present)


if __name__ == "__main__":
    main()
