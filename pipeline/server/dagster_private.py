"""All that we use of Dagster beyond its public API, which cannot add a route or a guard to the UI."""

import asyncio
import sys
from functools import cache
from typing import Any

import dagster as dg
from dagster._core.workspace.context import WorkspaceProcessContext
from dagster._core.workspace.load_target import WorkspaceFileTarget
from dagster_graphql.schema import create_schema
from dagster_webserver.webserver import DagsterWebserver

from pipeline.messages import Message
from pipeline.refusal import Refusal
from pipeline.resources import locate_shipped

_LOCATIONS = str(locate_shipped("templates") / "dagster" / "workspace.yaml")
# Dagster's own policy lets the page load from, and send to, any host.
_STAY_HERE = "connect-src 'self'; img-src 'self' data: blob:; font-src 'self' data:; frame-src 'self'"
_LAUNCH = """
mutation($job: String!, $config: RunConfigData, $tags: [ExecutionTag!]) {
  launchRun(executionParams: {
    selector: {repositoryLocationName: "railattest", repositoryName: "__repository__", jobName: $job}
    runConfigData: $config
    executionMetadata: {tags: $tags}
  }) { __typename ... on Error { message } }
}
"""
_get_schema = cache(create_schema)


class Webserver(DagsterWebserver):  # type: ignore[type-arg]
    """Dagster's web server, with a content security policy that keeps its pages to this host."""

    def make_csp_header(self, nonce: str) -> str:
        return f"{super().make_csp_header(nonce).strip()} {_STAY_HERE}"


def load_code_locations(instance: dg.DagsterInstance) -> WorkspaceProcessContext:
    instance.optimize_for_webserver(statement_timeout=15_000, pool_recycle=3600, max_overflow=20)
    target = WorkspaceFileTarget([_LOCATIONS])
    return WorkspaceProcessContext(instance, target, dg.__version__, code_server_log_level="ERROR")


def launch(code: WorkspaceProcessContext, job: str, config: dict[str, Any], tags: dict[str, str]) -> None:
    """Queue a run as the UI's own button does, with no round trip through the port."""
    pairs = [{"key": key, "value": value} for key, value in tags.items()]
    variables = {"job": job, "config": config, "tags": pairs}
    context = code.create_request_context()
    answer = asyncio.run(
        _get_schema().execute_async(_LAUNCH, context_value=context, variable_values=variables)
    )
    result = answer.data["launchRun"] if answer.data else {"message": answer.errors[0].message}
    if result.get("__typename") != "LaunchRunSuccess":
        reason = result.get("message") or result["__typename"]
        raise Refusal(
            Message(
                "Dagster did not start {job}: {reason}\nIf the contract is new, try again in a minute.",
                job=job,
                reason=reason,
            )
        )


def make_daemon_command(instance: dg.DagsterInstance) -> list[str]:
    settings = ["--instance-ref", dg.serialize_value(instance.get_ref()), "--workspace", _LOCATIONS]
    quiet = ["--log-level", "error", "--code-server-log-level", "error"]
    return [sys.executable, "-m", "dagster._daemon", "run", *settings, *quiet]
