"""Turns rustdoc's JSON into a Rust program that compiles only while that public API holds.

It covers paths, signatures, constness, field types, variants and their order, exhaustiveness, and
trait implementations, auto traits included. Whatever it cannot express stops it with an error.
"""

import json
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

Json = Any

PREAMBLE = """\
//! Every public item of this release, used as a program might use it. If this does not compile, the
//! change breaks such programs. Made by scripts/freeze-release; never edit it.
#![allow(warnings, clippy::all)]

macro_rules! implements {
    ($type:ty: $($bounds:tt)+) => {
        const _: () = {
            const fn holds<T: $($bounds)+>() {}
            holds::<$type>()
        };
    };
}"""
# Traits that stable Rust cannot name, or that promise a user nothing.
IGNORED_TRAITS = {"Freeze", "UnsafeUnpin", "StructuralPartialEq", "Drop"}


def tagged(value: Json) -> tuple[str, Json]:
    """The variant and content of one of rustdoc's enums."""
    return (value, None) if isinstance(value, str) else next(iter(value.items()))


class Api:
    def __init__(self, crate: Json) -> None:
        self.index, self.paths = crate["index"], crate["paths"]
        self.public = sorted(self.walk(crate["root"], "thp_sdr"))
        self.names = {id_: path for path, id_ in self.public}
        # What `Self` stands for.
        self.owner = ""

    def item(self, id_: int) -> Json:
        return self.index[str(id_)]

    def walk(self, id_: int, path: str) -> Iterator[tuple[str, int]]:
        """Every public path from this item down, with what it leads to."""
        yield path, id_
        for child in self.item(id_)["inner"].get("module", {}).get("items", []):
            use = self.item(child)["inner"].get("use")
            assert not (use and use["is_glob"]), f"{path} has a glob re-export"
            name, target = (use["name"], use["id"]) if use else (self.item(child)["name"], child)
            yield from self.walk(target, f"{path}::{name}")

    def path(self, path: Json) -> str:
        if not (name := self.names.get(path["id"])):
            # Rustdoc gives the place of the definition, which may be a private module.
            crate, *modules, last = self.paths[str(path["id"])]["path"]
            assert crate != "thp_sdr", f"{last} is in the public API, but has no public path"
            is_std = crate in ("std", "core", "alloc")
            name = f"std::{modules[0]}::{last}" if is_std else f"{crate.removesuffix('_core')}::{last}"
        if not path["args"]:
            return name
        kind, args = tagged(path["args"])
        if kind == "parenthesized":
            return f"{name}({', '.join(map(self.type, args['inputs']))}){self.output(args['output'])}"
        listed = [arg.get("lifetime") or self.type(arg["type"]) for arg in args["args"]]
        listed += [
            f"{c['name']} = {self.type(c['binding']['equality']['type'])}" for c in args["constraints"]
        ]
        return f"{name}<{', '.join(listed)}>"

    def output(self, output: Json) -> str:
        return f" -> {self.type(output)}" if output else ""

    def type(self, type_: Json) -> str:
        match tagged(type_):
            case "primitive", name:
                return str(name)
            case "generic", name:
                return self.owner if name == "Self" else name
            case "resolved_path", path:
                return self.path(path)
            case "tuple", types:
                return f"({', '.join(map(self.type, types))}{',' * (len(types) == 1)})"
            case "slice", element:
                return f"[{self.type(element)}]"
            case "array", array:
                return f"[{self.type(array['type'])}; {array['len']}]"
            case "borrowed_ref", ref:
                lifetime = f"{ref['lifetime']} " if ref["lifetime"] else ""
                return f"&{lifetime}{'mut ' * ref['is_mutable']}{self.type(ref['type'])}"
            case "impl_trait", bounds:
                named = (
                    bound.get("outlives") or self.path(bound["trait_bound"]["trait"]) for bound in bounds
                )
                return f"impl {' + '.join(named)}"
        raise NotImplementedError(type_)

    def function(self, path: str, function: Json) -> str:
        generics = function["generics"]
        is_plain = all(param["kind"].get("type", {}).get("is_synthetic") for param in generics["params"])
        assert is_plain and not generics["where_predicates"], f"{path} has named generics"
        inputs, output = function["sig"]["inputs"], self.output(function["sig"]["output"])
        types = [self.type(type_) for _, type_ in inputs]
        lifetime = ""
        if (
            inputs
            and inputs[0][0] == "self"
            and types[0].startswith("&")
            and len(inputs) > 1
            and "&" in output
        ):
            # A method's result borrows from `self` alone.
            lifetime, types[0] = "<'a>", types[0].replace("&", "&'a ", 1)
            output = output.replace("&", "&'a ").replace("&'a '", "&'")
        params = ", ".join(f"a{n}: {type_}" for n, type_ in enumerate(types))
        call = f"{path}({', '.join(f'a{n}' for n in range(len(types)))})"
        return f"{'const ' * function['header']['is_const']}fn f{lifetime}({params}){output} {{ {call} }}"

    def struct(self, path: str, struct: Json, is_exhaustive: bool) -> Iterator[str]:
        kind, shape = tagged(struct["kind"])
        assert kind == "plain" or (kind == "tuple" and not any(shape)), f"{path} has no named fields"
        fields = [self.item(id_) for id_ in shape["fields"]] if kind == "plain" else []
        for field in fields:
            type_ = self.type(field["inner"]["struct_field"])
            yield f"fn f(x: &{path}) -> *const {type_} {{ &raw const x.{field['name']} }}"
        if is_exhaustive and kind == "plain" and not shape["has_stripped_fields"]:
            values = ", ".join(f"{field['name']}: todo!()" for field in fields)
            yield f"fn f() -> {path} {{ {path} {{ {values} }} }}"

    def enum(self, path: str, enum: Json, is_exhaustive: bool) -> Iterator[str]:
        variants = [self.item(id_) for id_ in enum["variants"]]
        can_cast = all(variant["inner"]["variant"]["kind"] == "plain" for variant in variants)
        number = -1
        for variant in variants:
            name, details = f"{path}::{variant['name']}", variant["inner"]["variant"]
            kind, shape = tagged(details["kind"])
            fields = [self.item(id_) for id_ in (shape["fields"] if kind == "struct" else shape or [])]
            types = [self.type(field["inner"]["struct_field"]) for field in fields]
            params = ", ".join(f"a{n}: {type_}" for n, type_ in enumerate(types))
            named = ", ".join(f"{field['name']}: a{n}" for n, field in enumerate(fields))
            listed = ", ".join(f"a{n}" for n in range(len(fields)))
            content = {"plain": "", "tuple": f"({listed})", "struct": f" {{ {named} }}"}[kind]
            yield f"fn f({params}) -> {path} {{ {name}{content} }}"
            number = int(details["discriminant"]["value"]) if details["discriminant"] else number + 1
            if can_cast and is_exhaustive:
                yield f"assert!({name} as i64 == {number})"
        if is_exhaustive:
            arms = " | ".join(f"{path}::{variant['name']} {{ .. }}" for variant in variants)
            yield f"fn f(x: {path}) {{ match x {{ {arms} => {{}} }} }}"

    def implementation(self, path: str, impl: Json) -> Iterator[str]:
        if impl["blanket_impl"] or impl["is_negative"]:
            return
        members = [self.item(id_) for id_ in impl["items"]]
        if not impl["trait"]:
            for member in members:
                yield from self.uses(f"{path}::{member['name']}", member)
        elif impl["trait"]["path"].split("::")[-1] not in IGNORED_TRAITS:
            trait, type_ = self.path(impl["trait"]), self.type(impl["for"])
            binder = "for<'de> " * ("'de" in trait)
            yield f"implements!({type_}: {binder}{trait})"
            for member in members:
                if associated := member["inner"].get("assoc_type"):
                    actual = f"<{type_} as {trait}>::{member['name']}"
                    yield f"fn f(x: {actual}) -> {self.type(associated['type'])} {{ x }}"

    def uses(self, path: str, item: Json) -> Iterator[str]:
        """Statements that rely on all that the item promises."""
        kind, inner = tagged(item["inner"])
        match kind:
            case "module":
                yield f"use {path} as _"
            case "function":
                yield self.function(path, inner)
            case "assoc_const" | "constant":
                yield f"const C: {self.type(inner['type'])} = {path}"
            case "type_alias":
                names = ", ".join(param["name"] for param in inner["generics"]["params"])
                generics = f"<{names}>" if names else ""
                yield f"fn f{generics}(x: {path}{generics}) -> {self.type(inner['type'])} {{ x }}"
            case "struct" | "enum":
                assert not inner["generics"]["params"], f"{path} is generic"
                self.owner = path
                shape = self.struct if kind == "struct" else self.enum
                yield from shape(path, inner, "non_exhaustive" not in item["attrs"])
                for id_ in inner["impls"]:
                    yield from self.implementation(path, self.item(id_)["inner"]["impl"])
            case _:
                raise NotImplementedError(f"{path} is a {kind}")


def main() -> None:
    api = Api(json.loads(Path(sys.argv[1]).read_text()))
    print(PREAMBLE)
    for path, id_ in api.public:
        print(f"\n// {path}")
        for use in api.uses(path, api.item(id_)):
            if use.startswith("implements!"):
                print(f"{use};")
            else:
                print(f"const _: () = {{ {use}{';' * (not use.endswith('}'))} }};")


if __name__ == "__main__":
    main()
