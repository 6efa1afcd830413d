"""What a program can rely on in the running release.

Each part has `offers`, which may only grow, and `demands`: what a caller must give each command or function.
"""

import dataclasses
import inspect
import json
import re
from types import SimpleNamespace

import polars as pl

import pipeline.assets.definitions
import pipeline.stats
from pipeline.server.desk.app import make_desk_routes
from tests.releases.command import attempt, drop, run, trusting

TABLES = {
    "fleet.csv": "unit,time,event "
    + " ".join(f"{u},{t + n},1" for n, u in enumerate("AB") for t in (9, 31, 44, 70, 102, 115, 160, 181))
    + " A,200,0 B,200,0",
    "lives.csv": "time,event 12,1 25,1 31,1 47,1 58,1 66,1 80,0 95,1",
    "elements.csv": "element,r_now,r_max,feasibility pump,0.9,0.999,0.5 valve,0.95,0.999,0.7",
    "incidents.csv": "size 1 1 4 2",
    "periods.csv": "period,up_hours,down_hours,failures a,2100,30,6 b,2050,80,9",
    "months.csv": "downtime 30 26 31 22 19 20",
    "delays.csv": "delay_seconds,count 30,90 60,50 130,20 300,9 700,2",
    "subsystems.csv": "subsystem,weight track,1 vehicle,3",
}
ANALYSES = (
    "trend fleet.csv --ahead 90",
    "life lives.csv",
    "allocate elements.csv --target 0.95",
    "rate --failures 7 --exposure 2100000 --per 1000000",
    "risk incidents.csv --exposure 84000 --ahead 21000 --allowed 6",
    "availability periods.csv",
    "downtime months.csv",
    "sensitivity --journeys-per-day 230 --availability 0.999",
    "targets delays.csv --journeys-per-day 90 --limit-delays 252 --target-delays 75 --at 120 --threshold 600",
    "apportion subsystems.csv --availability 0.999",
    "vehicle --distance 2 --rate 3 --mdt 6",
    "safety --tolerable 1e-8 --fallback 1e-4 --availability 0.999",
    "demonstrate --limit 4 --design 2 --per 1000000",
)


def part(offers, demands=None):
    return {"offers": sorted(set(offers)), "demands": demands or {}}


def lost(released, today):
    """What would break a program that was written against the release."""
    gone = sorted(set(released["offers"]) - set(today["offers"]))
    return gone + [
        f"{name} now needs {needed}"
        for name, before in released["demands"].items()
        for needed in today["demands"].get(name, ())
        if needed not in before
    ]


def _listed(help_text, heading):
    """Each entry under a heading of the help: its first column, and all of its text."""
    section = re.search(rf"^{heading}:\n((?:  .*\n)+)", help_text, re.MULTILINE)
    entries = re.split(r"^  (?=\S)", section[1], flags=re.MULTILINE)[1:] if section else []
    return [(re.split(r"  |\n", entry)[0], entry) for entry in entries]


def commands():
    offers, demands, waiting = [], {}, [()]
    for words in waiting:
        name, help_text = " ".join(["railattest", *words]), run(*words, "--help")
        waiting += [(*words, verb) for verb, _ in _listed(help_text, "Commands")]
        offers.append(name)
        needed = demands[name] = []
        for place, (_, text) in enumerate(_listed(help_text, "Arguments"), start=1):
            offers.append(f"{name} (argument {place})")
            needed += [f"argument {place}"] if "required]" in text else []
        for column, text in _listed(help_text, "Options"):
            flags = [word.rstrip(",") for word in column.split() if word.startswith("-")]
            takes_value = not column.split()[-1].startswith("-")
            offers += [f"{name} {flag}{' VALUE' * takes_value}" for flag in flags]
            needed += flags[-1:] if "required]" in text else []
        # Commands that need no workspace take it all the same, and their help does not say so.
        offers += [
            f"{name} {flag} VALUE"
            for flag in ("-w", "--workspace")
            if not attempt(*words, flag, ".", "--help")[0]
        ]
    return part(offers, demands)


def _key_paths(value, path):
    if isinstance(value, dict):
        for key, inner in value.items():
            yield f"{path}.{key}"
            yield from _key_paths(inner, f"{path}.{key}")
    elif isinstance(value, list):
        for inner in value:
            yield from _key_paths(inner, f"{path}[]")


def _keys(name, *arguments):
    return _key_paths(json.loads(run(*arguments, "--json")), f"{name} ")


def analyses(scratch):
    files = {name: drop(scratch, name, *table.split()) for name, table in TABLES.items()}
    return part(
        path
        for words in map(str.split, ANALYSES)
        for path in _keys(words[0], "analyse", *(files.get(word, word) for word in words))
    )


def documents(folder, certificates):
    """Of those of a release's workspaces that have two revisions. It writes a draft in each."""
    offers = []
    for signed in sorted(folder.glob("*/reports/*/r2/report.pdf")):
        workspace, period = signed.parents[3], signed.parents[1].name
        offers += [
            *_keys("status", "status", "-w", workspace),
            *_keys("diff", "diff", period, "r1", "r2", "-w", workspace),
            *_keys("report", "report", period, "-w", workspace),
            *_keys("verify", "verify", signed, *trusting(certificates)),
            *_keys("compare", "compare", signed, "-w", workspace),
            *_keys("statement", "statement", "-w", workspace),
        ]
    return part(offers)


def tables(workspace, scratch):
    """Each column of each table that `export` writes."""
    run("export", scratch / "exported", "-w", workspace)
    return part(
        f"{table.stem} {column}"
        for table in (scratch / "exported").glob("*.csv")
        for column in pl.read_csv(table, n_rows=0).columns
    )


def routes():
    """Each address of the desk, with its method."""
    desk = SimpleNamespace(access=SimpleNamespace(upload_megabytes=1))
    return part(f"{method} {route.path}" for route in make_desk_routes(desk) for method in route.methods)


def dagster(line):
    repository = pipeline.assets.definitions.definitions_for(line).get_repository_def()
    graph = repository.asset_graph
    assets = [graph.get(key) for key in graph.get_all_asset_keys()]
    return part(
        [
            *(f"asset {asset.key.to_user_string()}" for asset in assets),
            *(f"check {key.to_user_string()}" for key in graph.asset_check_keys),
            *(f"job {name}" for name in repository.job_names if not name.startswith("__")),
            *(f"schedule {schedule.name}" for schedule in repository.schedule_defs),
            *(f"sensor {sensor.name}" for sensor in repository.sensor_defs),
            *(
                f"partitions {asset.partitions_def.name} of {asset.key.to_user_string()}"
                for asset in assets
                if asset.partitions_def
            ),
        ]
    )


def _members(name, value):
    yield name, value
    if inspect.isclass(value):
        fields = (
            [field.name for field in dataclasses.fields(value)] if dataclasses.is_dataclass(value) else []
        )
        inherited = dir(Exception) if issubclass(value, Exception) else dir(tuple)
        for member in {*fields, *dir(value)} - ({*inherited} - {*fields}):
            if not member.startswith("_"):
                yield f"{name}.{member}", None if member in fields else getattr(value, member)


def python():
    exported = {f"pipeline.stats.{name}": getattr(pipeline.stats, name) for name in pipeline.stats.__all__}
    for name in ("definitions_for", "defs"):
        exported[f"pipeline.assets.definitions.{name}"] = getattr(pipeline.assets.definitions, name)
    offers, demands = [], {}
    for name, value in sorted(member for pair in exported.items() for member in _members(*pair)):
        offers.append(name)
        if not (inspect.isfunction(value) or inspect.ismethod(value) or dataclasses.is_dataclass(value)):
            continue
        parameters = inspect.signature(value).parameters.values()
        demands[name] = [parameter.name for parameter in parameters if parameter.default is parameter.empty]
        for place, parameter in enumerate(parameters, start=1):
            offers.append(f"{name}({parameter.name})")
            if parameter.kind is not parameter.KEYWORD_ONLY:
                offers.append(f"{name}({parameter.name} in place {place})")
            if parameter.default is not parameter.empty:
                offers.append(f"{name}({parameter.name}={parameter.default!r})")
    return part(offers, demands)
