"""Fails if source files of a crate import each other in a circle, directly or through re-exports.

python import_cycles.py CRATE_FOLDER…
"""

import re
import sys
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

Name = tuple[str, ...]

USE = re.compile(r"^[ \t]*(pub(?:\([^)]*\))? )?use ([^;]+);\n", re.MULTILINE)
ITEM = re.compile(
    r"^(?:(?:pub(?:\([^)]*\))? )?(?:const |unsafe )?(?:struct|enum|trait|type|const|static|fn|macro_rules!)"
    r"| +pub(?:\([^)]*\))? (?:struct|enum)|pub mod(?= \w+ \{)) (\w+)",
    re.MULTILINE,
)
INLINE_PATH = re.compile(r"(?<![$\w:])(?:crate|super)(?:::\w+)+")


def flatten(tree: str) -> list[tuple[Name, str]]:
    """The paths of a `use`, each with the name that it binds."""
    found: list[tuple[Name, str]] = []
    prefixes: list[Name] = [()]
    for words, end in re.findall(r"([^{},]*)([{},]|$)", tree):
        text, _, alias = words.strip().partition(" as ")
        path = prefixes[-1] + tuple(part for part in text.split("::") if part not in ("", "self"))
        if end == "{":
            prefixes.append(path)
        elif text:
            found.append((path, alias or path[-1]))
        if end == "}":
            prefixes.pop()
    return found


@dataclass
class Module:
    file: Path
    items: set[str]
    # Its text without tests, comments, imports and visibilities.
    body: str
    imports: list[tuple[Name, str]] = field(default_factory=list)


class Crate:
    def __init__(self, folder: Path) -> None:
        self.modules: dict[Name, Module] = {}
        for file in sorted((folder / "src").rglob("*.rs")):
            parts = file.relative_to(folder / "src").with_suffix("").parts
            text = re.sub(r"^\s*//.*\n", "", file.read_text().split("#[cfg(test)]\nmod tests")[0], flags=re.MULTILINE)
            module = Module(file, set(ITEM.findall(text)), re.sub(r"pub\([^)]*\)", "", USE.sub("", text)))
            module.imports = [found for _, tree in USE.findall(text) for found in flatten(tree)]
            self.modules[parts[:-1] if parts[-1] in ("mod", "lib") else parts] = module

    def resolve(self, start: Name, path: Name, depth: int = 0) -> Name | None:
        """The full name of what a path in a module stands for, if the crate defines that."""
        if not path or start not in self.modules or depth > 12:
            return None if path else start
        head, rest, module = path[0], path[1:], self.modules[start]
        if head in ("crate", "super"):
            return self.resolve(start[:-1] if head == "super" else (), rest, depth)
        if (*start, head) in self.modules and (rest or head not in module.items):
            return self.resolve((*start, head), rest, depth)
        if head in module.items:
            return (*start, head)
        named = [source + rest for source, alias in module.imports if alias == head and source != (head,)]
        globbed = [source[:-1] + path for source, alias in module.imports if alias == "*" and source[-2].islower()]
        return next(filter(None, (self.resolve(start, other, depth + 4) for other in named or globbed)), None)

    def dependencies(self, name: Name) -> set[Name]:
        """The modules that define what a module's own code names."""
        module = self.modules[name]
        words = set(re.findall(r"\w+", module.body))
        paths = [path for path, alias in module.imports if alias in words]
        paths += [tuple(path.split("::")) for path in INLINE_PATH.findall(module.body)]
        paths += [tuple(path.split("::")) for path in re.findall(r"(?<![\w:])[a-z_]+(?:::\w+)+", module.body)]
        targets = filter(None, (self.resolve(name, path) for path in paths))
        return {target if target in self.modules else target[:-1] for target in targets} - {name}

    def cycles(self) -> Iterator[list[Name]]:
        edges = {name: self.dependencies(name) for name in self.modules}
        reach = {name: set(direct) for name, direct in edges.items()}
        for middle in edges:
            for reached in reach.values():
                reached |= reach[middle] if middle in reached else set()
        for name in edges:
            circle = sorted(other for other in reach[name] if name in reach[other])
            if circle and circle[0] == name:
                yield circle


def main() -> int:
    found = 0
    for crate in (Crate(Path(folder)) for folder in sys.argv[1:]):
        for circle in crate.cycles():
            found += 1
            print(f"{len(circle)} files import each other:")
            for name in circle:
                others = sorted(crate.dependencies(name).intersection(circle))
                print(f"  {crate.modules[name].file} -> {', '.join('::'.join(other) or 'lib' for other in others)}")
    return int(found > 0)


if __name__ == "__main__":
    raise SystemExit(main())
