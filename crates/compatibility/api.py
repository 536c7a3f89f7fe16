"""Lists the public Rust API, and checks it against the listings of earlier releases.

    python api.py check     fails if a release's line is gone, or a trait requires more
    python api.py list      prints the listing, to keep with a release

Each line is one promise. Items go by their public paths, whichever crate defines them.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

Json = Any

HERE = Path(__file__).parent
ROOTS = ["multistatic", "multistatic_cli"]
REQUIRED = " is required"
# Traits that the compiler implements, and that no program should rely on.
INCIDENTAL = {
    "Freeze",
    "RefUnwindSafe",
    "StructuralPartialEq",
    "TrivialClone",
    "UnsafeUnpin",
    "UnwindSafe",
}


def document() -> dict[str, Json]:
    """Rustdoc's JSON for each crate of the workspace in the working directory."""
    with tempfile.TemporaryDirectory() as folder:
        # If Cargo itself saw RUSTC_BOOTSTRAP, it would build the dependencies again.
        rustdoc = Path(folder, "rustdoc")
        rustdoc.write_text('#!/bin/sh\nRUSTC_BOOTSTRAP=1 exec rustdoc "$@"\n')
        rustdoc.chmod(0o755)
        flags = "-Z unstable-options --output-format json --document-hidden-items --cap-lints allow"
        environment = {**os.environ, "RUSTDOC": str(rustdoc), "RUSTDOCFLAGS": flags}
        subprocess.run(
            ["cargo", "doc", "-q", "--workspace", "--no-deps"], env=environment, check=True
        )
    workspace = json.loads(
        subprocess.check_output(["cargo", "metadata", "--no-deps", "--format-version", "1"])
    )
    targets = [target for package in workspace["packages"] for target in package["targets"]]
    names = [target["name"] for target in targets if target["doc"] and target["kind"] == ["lib"]]
    folder = workspace["target_directory"]
    return {name: json.loads(Path(folder, "doc", f"{name}.json").read_text()) for name in names}


def variant(tagged: Json) -> tuple[str, Json]:
    """The name and the contents of a Rust enum, as JSON has it."""
    return (tagged, None) if isinstance(tagged, str) else next(iter(tagged.items()))


@dataclass(frozen=True)
class Item:
    crate: str
    id: str


class Private(Exception):
    """A signature names a type of ours that users cannot name."""


class Api:
    """The items that users can reach. An item with two paths goes by the one in `preferred`."""

    def __init__(self, crates: dict[str, Json], preferred: set[str]) -> None:
        self.crates = crates
        self.definitions = {
            (*entry["path"], entry["kind"]): Item(name, id)
            for name, crate in crates.items()
            for id, entry in crate["paths"].items()
            if entry["crate_id"] == 0
        }
        roots = [Item(root, str(crates[root]["root"])) for root in ROOTS]
        self.exports = [pair for root in roots for pair in self.walk(root.crate, root)]
        ranked = sorted(self.exports, key=lambda pair: (pair[0] in preferred, pair[0]))
        self.names = {item: path for path, item in ranked}

    def body(self, item: Item) -> Json:
        return self.crates[item.crate]["index"][item.id]

    def find(self, crate: str, id: int) -> Item | str:
        """Where an item of ours is defined, or the name of another's."""
        if self.crates[crate]["index"].get(str(id), {}).get("crate_id") == 0:
            return Item(crate, str(id))
        entry = self.crates[crate]["paths"][str(id)]
        home = entry["path"][0]
        if home not in self.crates:
            return str(entry["path"][-1])
        if (*entry["path"], entry["kind"]) not in self.definitions:
            raise Private(entry["path"])
        return self.definitions[(*entry["path"], entry["kind"])]

    def walk(self, path: str, module: Item) -> Iterator[tuple[str, Item | str]]:
        for id in self.body(module)["inner"]["module"]["items"]:
            item: Item | str = Item(module.crate, str(id))
            body = self.body(Item(module.crate, str(id)))
            own = f"{path}::{body['name']}"
            if use := body["inner"].get("use"):
                item = self.find(module.crate, use["id"])
                own = path if use["is_glob"] else f"{path}::{use['name']}"
            if own != path:
                yield own, item
            if isinstance(item, Item) and "module" in self.body(item)["inner"]:
                yield from self.walk(own, item)

    def lines(self) -> set[str]:
        lines: set[str] = set()
        for path, item in self.exports:
            if isinstance(item, str):
                lines.add(f"{path} is {item}")
            elif self.names[item] != path:
                lines.add(f"{path} is {self.names[item]}")
            else:
                lines.update(Writer(self, item.crate).item(path, self.body(item)))
        for name, crate in self.crates.items():
            for body in crate["index"].values():
                if body["crate_id"] == 0 and "impl" in body["inner"]:
                    lines.update(Writer(self, name).implementation(body["inner"]["impl"]))
        return lines


class Writer:
    """Writes one crate's items much as Rust does, without what callers cannot see."""

    def __init__(self, api: Api, crate: str) -> None:
        self.api, self.crate, self.owner = api, crate, "Self"
        self.is_strict = False

    def bodies(self, ids: Iterable[int | None]) -> list[Json]:
        return [self.api.body(Item(self.crate, str(id))) for id in ids if id is not None]

    def item(self, path: str, body: Json) -> Iterator[str]:
        kind, inner = variant(body["inner"])
        is_open = "non_exhaustive" in json.dumps(body["attrs"])
        match kind:
            case "module":
                yield f"{path} is a module"
            case "function":
                yield f"{path}: {self.function(inner)}"
                if inner["header"]["is_const"]:
                    yield f"{path} is const"
            case "constant" | "assoc_const" | "static":
                yield f"{path}: {kind.removeprefix('assoc_')} {self.type(inner['type'])}"
            case "type_alias" | "assoc_type":
                value = inner["type"] and self.type(inner["type"])
                yield f"{path}: type{self.generics(inner['generics'])} = {value}"
            case "struct" | "variant":
                generics = self.generics(inner["generics"]) if kind == "struct" else ""
                yield f"{path}: {kind}{generics}"
                yield from self.fields(path, inner["kind"], is_open)
            case "enum":
                yield f"{path}: enum{self.generics(inner['generics'])}"
                variants = self.bodies(inner["variants"])
                for own in variants:
                    yield from self.item(f"{path}::{own['name']}", own)
                if not is_open:
                    yield f"{path} has only {', '.join(own['name'] for own in variants)}"
            case "trait":
                parents = self.bounds(inner["bounds"])
                yield f"{path}: trait{self.generics(inner['generics'])} {parents}".strip()
                if inner["is_dyn_compatible"]:
                    yield f"{path} is dyn compatible"
                for own in self.bodies(inner["items"]):
                    _, member = variant(own["inner"])
                    default = "type" if "assoc_type" in own["inner"] else "value"
                    is_provided = member.get("has_body") or member.get(default)
                    yield from self.item(f"{path}::{own['name']}", own)
                    yield f"{path}::{own['name']}{' is provided' if is_provided else REQUIRED}"
            case _:
                yield f"{path}: {kind}"

    def fields(self, path: str, layout: Json, is_open: bool) -> Iterator[str]:
        form, inner = variant(layout)
        ids = inner["fields"] if isinstance(inner, dict) else inner or []
        is_hiding = inner["has_stripped_fields"] if isinstance(inner, dict) else None in ids
        fields = self.bodies(ids)
        for field in fields:
            yield f"{path}.{field['name']}: {self.type(field['inner']['struct_field'])}"
        if not (is_open or is_hiding):
            names = ", ".join(sorted(field["name"] for field in fields))
            yield f"{path} has only {f'({names})' if form == 'tuple' else f'{{{names}}}'}"

    def implementation(self, block: Json) -> list[str]:
        if block["blanket_impl"] or block["is_negative"]:
            return []
        try:
            self.is_strict = True
            self.owner = self.type(block["for"])
            trait = block["trait"] and self.path(block["trait"])
        except Private:
            return []
        self.is_strict = False
        members = self.bodies(block["items"])
        if trait is None:
            return [
                line for own in members for line in self.item(f"{self.owner}::{own['name']}", own)
            ]
        if trait in INCIDENTAL:
            return []
        generics = "" if block["is_synthetic"] else self.generics(block["generics"])
        head = f"{self.owner} implements {trait}{generics and f' for {generics}'}"
        types = [own for own in members if "assoc_type" in own["inner"]]
        return [head, *(line for own in types for line in self.item(f"{head}, {own['name']}", own))]

    def function(self, function: Json) -> str:
        signature = function["sig"]
        inputs = ", ".join(
            ("self: " if name == "self" else "") + self.type(own)
            for name, own in signature["inputs"]
        )
        qualifiers = [word for word in ("async", "unsafe") if function["header"][f"is_{word}"]]
        generics = self.generics(function["generics"]) if "generics" in function else ""
        return " ".join([*qualifiers, f"fn{generics}({inputs}){self.output(signature['output'])}"])

    def output(self, type: Json) -> str:
        return f" -> {self.type(type)}" if type else ""

    def generics(self, generics: Json) -> str:
        parts = []
        for parameter in generics["params"]:
            kind, inner = variant(parameter["kind"])
            if kind == "type" and not inner["is_synthetic"]:
                bounds = inner["bounds"] and f": {self.bounds(inner['bounds'])}"
                default = inner["default"] and f" = {self.type(inner['default'])}"
                parts.append(f"{parameter['name']}{bounds or ''}{default or ''}")
            elif kind != "type":
                parts.append(parameter["name"])
        for predicate in generics["where_predicates"]:
            if inner := predicate.get("bound_predicate"):
                parts.append(f"{self.type(inner['type'])}: {self.bounds(inner['bounds'])}")
        return f"<{', '.join(parts)}>" if parts else ""

    def bounds(self, bounds: Json) -> str:
        def bound(kind: str, inner: Json) -> str:
            if kind != "trait_bound":
                return inner if kind == "outlives" else "use<..>"
            return ("?" if inner["modifier"] == "maybe" else "") + self.path(inner["trait"])

        return " + ".join(sorted(bound(*variant(own)) for own in bounds))

    def path(self, path: Json) -> str:
        try:
            item = self.api.find(self.crate, path["id"])
            if isinstance(item, Item) and item not in self.api.names:
                raise Private(path["path"])
            name = item if isinstance(item, str) else self.api.names[item]
        except Private:
            if self.is_strict:
                raise
            name = path["path"].split("::")[-1]
        return name + self.arguments(path["args"])

    def arguments(self, arguments: Json) -> str:
        kind, inner = variant(arguments or "none")
        if kind == "parenthesized":
            return f"({', '.join(map(self.type, inner['inputs']))}){self.output(inner['output'])}"
        if kind != "angle_bracketed":
            return ""
        parts = [self.term(own) for own in inner["args"]]
        for constraint in inner["constraints"]:
            how, value = variant(constraint["binding"])
            value = f" = {self.term(value)}" if how == "equality" else f": {self.bounds(value)}"
            parts.append(constraint["name"] + value)
        parts = [part for part in parts if part != "'_"]
        return f"<{', '.join(parts)}>" if parts else ""

    def term(self, term: Json) -> str:
        kind, inner = variant(term)
        return (
            self.type(inner) if kind == "type" else inner if kind == "lifetime" else inner["expr"]
        )

    def type(self, type: Json) -> str:
        kind, inner = variant(type)
        match kind:
            case "resolved_path":
                return self.path(inner)
            case "generic" | "primitive":
                return self.owner if inner == "Self" else str(inner)
            case "tuple":
                return f"({', '.join(map(self.type, inner))})"
            case "slice":
                return f"[{self.type(inner)}]"
            case "array":
                return f"[{self.type(inner['type'])}; {inner['len']}]"
            case "borrowed_ref":
                lifetime = f"{inner['lifetime']} " if inner["lifetime"] else ""
                return (
                    f"&{lifetime}{'mut ' if inner['is_mutable'] else ''}{self.type(inner['type'])}"
                )
            case "impl_trait":
                return f"impl {self.bounds(inner)}"
            case "dyn_trait":
                traits = sorted(self.path(own["trait"]) for own in inner["traits"])
                return f"dyn {' + '.join(filter(None, [*traits, inner['lifetime']]))}"
            case "function_pointer":
                return self.function(inner)
            case "qualified_path":
                return f"{self.type(inner['self_type'])}::{inner['name']}"
        raise ValueError(f"this script cannot write the type {type} yet")


def breaks(released: set[str], present: set[str]) -> list[str]:
    """What a program written against `released` could trip over."""
    gone = [line for line in released - present if not line.endswith(REQUIRED)]
    traits = {line.split(": trait")[0] for line in released if ": trait" in line}
    demands = [line for line in present - released if line.endswith(REQUIRED)]
    new = [line for line in demands if line.rpartition("::")[0] in traits]
    return sorted([f"gone or changed: {line}" for line in gone] + [f"new: {line}" for line in new])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("action", choices=["check", "list"])
    action, crates = parser.parse_args().action, document()
    if action == "list":
        print(*sorted(Api(crates, set()).lines()), sep="\n")
        return
    for listing in sorted(HERE.glob("*/api.txt")):
        released = set(listing.read_text().splitlines())
        present = Api(crates, {line.split(": ")[0] for line in released}).lines()
        if problems := breaks(released, present):
            sys.exit("\n".join([f"The API of {listing.parent.name} is broken:", *problems]))
        print(f"All {len(released)} lines of the API of {listing.parent.name} hold.")


if __name__ == "__main__":
    main()
