"""The real definitions on a real instance, with the test in the daemon's place."""

import dagster as dg

from pipeline.assets.definitions import definitions_for
from pipeline.server.instance import open_instance
from tests.assets.serving import eventually


class Deployment:
    def __init__(self, folder):
        self.definitions = definitions_for(folder)
        self.instance = open_instance(folder)
        self.cursors = {}

    def tick(self, sensor):
        context = dg.build_sensor_context(
            instance_ref=self.instance.get_ref(),
            cursor=self.cursors.get(sensor),
            definitions=self.definitions,
        )
        tick = self.definitions.resolve_sensor_def(sensor).evaluate_tick(context)
        self.cursors[sensor] = tick.cursor
        return tick

    def settled_tick(self, sensor):
        def tick():
            found = self.tick(sensor)
            return found if "stop changing" not in (found.skip_message or "") else None

        return eventually(tick, "the files to settle")

    def run(self, job, quarter=None, assets=None, config=None):
        return self.definitions.resolve_job_def(job).execute_in_process(
            {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}, **(config or {})},
            self.instance,
            partition_key=quarter and str(quarter),
            asset_selection=assets and [dg.AssetKey(key) for key in assets],
            raise_on_error=False,
        )

    def catch_up(self, sensor):
        """Runs what the sensor asks for until it asks for nothing. Gives each request with its result."""
        done = []
        while requests := self.settled_tick(sensor).run_requests:
            done += [(r.job_name, r.partition_key, self.run(r.job_name, r.partition_key)) for r in requests]
            assert len(done) < 10, "the sensor never comes to rest"
        return done


def check(result, asset, name):
    evaluations = result.get_asset_check_evaluations()
    return next(e for e in evaluations if (e.asset_key.path[-1], e.check_name) == (asset, name))


def metadata(result, asset):
    events = result.get_asset_materialization_events()
    return next(e for e in events if e.asset_key.path[-1] == asset).materialization.metadata


def rows(table):
    return [record.data for record in table.records]
