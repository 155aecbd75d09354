"""Compares how this checkout and an older one read tables.

python -m experiments.older_reader record CACHE OLDER_CHECKOUT [FOLDER...]
python -m experiments.older_reader compare CACHE [PART_OF_A_NAME]

`record` collects the files in the folders, and every table that the older checkout's tests read or
generate. It notes what that checkout makes of each: unaided, under each option that it offers, and
under the mapping that it saves. `compare` lists what reads otherwise here.
"""

import argparse
import hashlib
import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import warnings
from collections import Counter, defaultdict
from pathlib import Path
from typing import Any

import yaml

Record = dict[str, Any]
Content = bytes | dict[str, bytes]

LARGEST = 100_000  # Bytes. Larger files test the limits, and only slow the comparison.
MOST_TRIED = 25  # Answers, in the search for the older checkout's shop.
TESTS = [
    "tests/files",
    "--ignore=tests/files/test_download.py",
    "-k",
    "not limits and not oversize",
]
NO_TABLES = {".md", ".py", ".yaml", ".gz", ".xz", ".pyc"}


def pytest_configure() -> None:
    """As a plugin of the older checkout's tests, this keeps what they hand to the reader."""
    from htga_ray.files.formats import detect

    cache, parse = Path(os.environ["HTGA_READER_CACHE"]), detect.parse

    def keeping(content: Content, source: str, format: str | None = None, given: Any = None) -> Any:
        test = os.environ.get("PYTEST_CURRENT_TEST", "").rpartition("/test_")[2]
        keep(cache, re.split(r"[\[ ]", test)[0], content, format, given)
        return parse(content, source, format, given)

    vars(detect)["parse"] = keeping


def keep(
    cache: Path, origin: str, content: Content, format: str | None = None, columns: Any = None
) -> None:
    files = {"": content} if isinstance(content, bytes) else content
    if sum(map(len, files.values())) > LARGEST:
        return
    name = hashlib.sha256(repr(files).encode()).hexdigest()[:10]
    for part, own in files.items():
        path = cache / "tables" / name / part
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(own)
    case = {"origin": origin, "file": name, "format": format, "columns": columns or None}
    with (cache / "cases.jsonl").open("a") as cases:
        print(json.dumps(case), file=cases)


def whole_shop(shop: object) -> dict[str, str]:
    """The fingerprint covers the routes and the constraints, but no names."""
    parts = ("fingerprint", "job_labels", "machine_labels", "operation_labels", "clock")
    return {part: repr(getattr(shop, part)) for part in parts}


def outcome(cache: Path, case: Record, columns: Any) -> Record:
    from htga_ray.errors import InputError
    from htga_ray.files.source import read_with_mapping
    from htga_ray.files.tables.entries import file_text

    if isinstance(columns, str) and columns.startswith("format_version"):
        (saved := cache / f"saved-{os.getpid()}.yaml").write_text(columns, encoding="utf-8")
        columns = saved
    path = cache / "tables" / case["file"]
    try:
        shop, mapping = read_with_mapping(path, case["format"], columns)
    except InputError as error:
        options = re.findall(r"^ +('columns=.*)$", str(error), re.MULTILINE)
        return {
            "refusal": str(error).removeprefix(str(path)).splitlines()[0].lstrip(":, "),
            "options": [shlex.split(each)[0].removeprefix("columns=") for each in options],
        }
    except Exception as error:  # The other tables are still worth comparing.
        return {"refusal": f"CRASH {error!r}", "options": []}
    finally:
        (cache / f"saved-{os.getpid()}.yaml").unlink(missing_ok=True)
    return {"shop": whole_shop(shop), "saved": mapping and file_text(mapping.entries())}


def record(cache: Path, older: Path, folders: list[Path]) -> None:
    shutil.rmtree(cache / "tables", ignore_errors=True)
    cache.mkdir(parents=True, exist_ok=True)
    (cache / "cases.jsonl").write_text("")
    for folder in folders:
        for path in sorted(folder.rglob("*")):
            if path.is_file() and path.suffix not in NO_TABLES:
                keep(cache, f"{folder.name}/{path.relative_to(folder)}", path.read_bytes())
    env = os.environ | {
        "PYTHONPATH": os.pathsep.join([str(older), str(Path(__file__).parent)]),
        "HTGA_READER_CACHE": str(cache),
        "HTGA_TABLE_SEEDS": "20",
    }
    plugins = ["-p", "older_reader", "-p", "no:cacheprovider"]
    subprocess.run([sys.executable, "-m", "pytest", "-q", *plugins, *TESTS], cwd=older, env=env)
    command = [sys.executable, "-m", "older_reader", "note", str(cache)]
    subprocess.run(command, cwd=older, env=env, check=True)


def note(cache: Path) -> None:
    """Runs in the older checkout."""
    from htga_ray.files.tables.entries import entries_of

    waiting = [*map(json.loads, (cache / "cases.jsonl").read_text().splitlines())]
    noted = {}
    for case in waiting:  # It grows by the options and the saved mappings.
        kind = case.get("kind") or ("option" if case["columns"] else "unaided")
        key = repr((case["file"], case["format"], case["columns"]))
        if key in noted:
            continue
        found = outcome(cache, case, case["columns"])
        noted[key] = case | {"kind": kind} | found
        if found.get("saved") and kind != "saved":
            waiting.append(case | {"kind": "saved", "columns": found["saved"]})
        if (depth := case.get("depth", 0)) < 2:
            for option in found.get("options", []):
                waiting.append(case | {"columns": entries_of(option), "depth": depth + 1})
    (cache / "older.json").write_text(json.dumps([*noted.values()]))
    print(f"{len(noted)} readings of {len({case['file'] for case in noted.values()})} files")


def reaches(cache: Path, case: Record, options: list[str]) -> bool:
    """Whether some answers give the older shop. Those most like its mapping are tried first."""
    saved = yaml.load(case["saved"] or "{}", yaml.BaseLoader)

    def pairs(entries: Record) -> set[tuple[str, str]]:
        lists = {key: own if isinstance(own, list) else [own] for key, own in entries.items()}
        return {(key, each.rpartition("!")[2]) for key, own in lists.items() for each in own}

    def likeness(option: str) -> tuple[int, int]:
        own = pairs(yaml.load(option.replace('":', '": '), yaml.BaseLoader))
        others = {(key, value) for key, value in own - pairs(saved) if key != "ignore"}
        wrong = sum(key != "none" or value in saved for key, value in others)
        return -wrong, len(own & pairs(saved))

    waiting = sorted(options, key=likeness)
    for _ in range(MOST_TRIED):
        if not waiting:
            break
        found = outcome(cache, case, waiting.pop())
        if found.get("shop") == case["shop"]:
            return True
        waiting += sorted(found.get("options", []), key=likeness)
    return False


def change(cache: Path, case: Record) -> tuple[str, str] | None:
    """Its kind and its particulars, or None."""
    now = outcome(cache, case, case["columns"])
    if now.get("refusal", "").startswith("CRASH"):
        return "crash", now["refusal"]
    if "shop" not in case:
        if "shop" in now:
            return f"{'question' if case['options'] else 'refusal'} -> read", case["refusal"]
        is_lost = case["options"] and not now["options"]
        return ("question -> refusal", now["refusal"]) if is_lost else None
    if "shop" in now:
        parts = [part for part, old in case["shop"].items() if now["shop"][part] != old]
        kind = "other names of operations" if parts == ["operation_labels"] else "ANOTHER SHOP"
        mappings = (" ".join((each["saved"] or "").split()[2:]) for each in (case, now))
        return (kind, "{}; was {} NOW {}".format(", ".join(parts), *mappings)) if parts else None
    if not now["options"]:
        return "read -> refusal", now["refusal"]
    end = "the same shop" if reaches(cache, case, now["options"]) else "NO SAME SHOP FOUND"
    return f"read -> question -> {end}", now["refusal"]


def compare(cache: Path, part: str) -> None:
    cases = json.loads((cache / "older.json").read_text())
    cases = [case for case in cases if part in f"{case['origin']} {case['file']} {case['kind']}"]
    changes = defaultdict(list)
    for case in cases:
        if "shop" not in case and case["kind"] != "unaided" and "depth" in case:
            continue  # Half an answer promises nothing.
        if found := change(cache, case):
            changes[f"{case['kind']}: {found[0]}"].append((case, found[1]))
    for kind, own in sorted(changes.items()):
        print(f"\n== {kind}")
        for case, particulars in own:
            given = " ".join(str(case["columns"] or "").split())
            print(f"{case['file']} {case['origin']} {case['format'] or ''} {given}")
            print(f"    {particulars}")
    print(f"\nOf {dict(Counter(case['kind'] for case in cases))}, in {cache / 'tables'}:")
    for kind, own in sorted(changes.items()):
        print(f"{len(own):6} {kind}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("step", choices=["record", "note", "compare"])
    parser.add_argument("cache", type=lambda text: Path(text).resolve())
    parser.add_argument("rest", nargs="*")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    if arguments.step == "record":
        older, *folders = (Path(each).resolve() for each in arguments.rest)
        record(arguments.cache, older, folders)
    elif arguments.step == "note":
        note(arguments.cache)
    else:
        compare(arguments.cache, " ".join(arguments.rest))


if __name__ == "__main__":
    main()
