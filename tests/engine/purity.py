"""Finds, in source text, whatever could make the same input give another decision."""

import ast

# Any other module has to be added here by someone who has checked that it is pure. zoneinfo and
# holidays look only at their packages' tables.
PURE_MODULES = {
    *("__future__", "abc", "array", "base64", "bisect", "calendar", "collections", "contextlib"),
    *("copy", "dataclasses", "datetime", "decimal", "difflib", "enum", "fractions", "functools"),
    *("hashlib", "heapq", "holidays", "itertools", "json", "math", "monitor", "operator", "orjson"),
    *("pydantic", "re", "statistics", "string", "struct", "textwrap", "tomllib", "types", "typing"),
    *("typing_extensions", "unicodedata", "zlib", "zoneinfo"),
}
_PACKAGED = "importlib.resources.files"
_CLOCK = {"now", "utcnow", "today"}
_FILES = {
    *("open", "read_text", "read_bytes", "write_text", "write_bytes", "iterdir", "glob", "rglob"),
    *("exists", "is_file", "is_dir", "stat", "unlink", "mkdir", "touch", "from_file"),
}
_BUILTINS = {"open", "input", "print", "eval", "exec", "__import__", "__builtins__", "id"}
_FUNCTIONS = (ast.FunctionDef, ast.AsyncFunctionDef, ast.Lambda)


def impurities(source):
    """Each as (line, what)."""
    tree = ast.parse(source)
    names = _aliases(tree)
    return sorted(set(_walk(tree, names, _bound(tree), at_import=True)))


def _imports(node):
    """Each (local name, what it stands for)."""
    if isinstance(node, ast.Import):
        for each in node.names:
            top = each.name.partition(".")[0]
            yield (each.asname, each.name) if each.asname else (top, top)
    elif isinstance(node, ast.ImportFrom) and not node.level:
        yield from ((each.asname or each.name, f"{node.module}.{each.name}") for each in node.names)


def _aliases(tree):
    names = dict(pair for node in ast.walk(tree) for pair in _imports(node))
    for node in ast.walk(tree):
        if isinstance(node, ast.Assign | ast.AnnAssign) and (full := _dotted(node.value, names)):
            targets = node.targets if isinstance(node, ast.Assign) else [node.target]
            names = {each.id: full for each in targets if isinstance(each, ast.Name)} | names
    return names


def _dotted(node, names):
    """The imported thing that an expression names, if it names one."""
    match node:
        case ast.Name(id=name):
            return names.get(name)
        case (
            ast.Attribute(value=owner, attr=name)
            | ast.Call(func=ast.Name(id="getattr"), args=[owner, ast.Constant(value=name), *_])
        ):
            return (full := _dotted(owner, names)) and f"{full}.{name}"
    return None


def _bound(scope):
    """The names that a module or function binds itself, and which so hide a builtin."""
    found = set()
    for node in ast.iter_child_nodes(scope):
        if isinstance(node, ast.arg):
            found.add(node.arg)
        elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            found.add(node.id)
        elif not isinstance(node, (*_FUNCTIONS, ast.ClassDef)):
            found |= _bound(node)
    return found


def _reads_packaged_toml(node, names):
    match node:
        case ast.Call(
            func=ast.Attribute(
                attr="read_text",
                value=ast.Call(
                    func=ast.Attribute(attr="joinpath", value=ast.Call(func=files)),
                    args=[ast.Constant(value=str(name))],
                ),
            )
        ):
            return _dotted(files, names) == _PACKAGED and name.endswith(".toml") and "/" not in name
    return False


def _walk(node, names, bound, at_import):
    if at_import and _reads_packaged_toml(node, names):
        return
    if what := _fault(node, names, bound):
        yield node.lineno, what
    if isinstance(node, _FUNCTIONS):
        bound, at_import = bound | _bound(node), False
    for child in ast.iter_child_nodes(node):
        yield from _walk(child, names, bound, at_import)


def _fault(node, names, bound):
    for local, full in _imports(node):
        if local == "*" or (full.partition(".")[0] not in PURE_MODULES and full != _PACKAGED):
            return f"imports {full}"
    full = _dotted(node, names) or ""
    if full == _PACKAGED:
        return "reads a file"
    if full.startswith("datetime.") and full.rpartition(".")[2] in _CLOCK:
        return "reads the clock"
    match node:
        case ast.Name(id=name, ctx=ast.Load()) if name in _BUILTINS - bound:
            return f"uses {name}"
        case ast.Call(func=ast.Attribute(attr=name), args=args, keywords=keywords):
            given = len(args) + len(keywords)
            if name in _CLOCK:
                return "reads the clock"
            if name in _FILES:
                return "uses a file"
            if (name, given) in (("astimezone", 0), ("fromtimestamp", 1)):
                return "uses the machine's time zone"
    return None
