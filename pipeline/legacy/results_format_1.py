"""The keys that results.json has had since the first release. Add none, because old reports lack them."""

# Each paragraph has places, a colon, and the keys at each of those places. "." is the top, and "*" stands
# for every name that the contract gives.
_KEYS = """
.:
    format contract quarter as_of provisional period planned excluded unrecorded delay_classes
    availability reliability time_availability fleet_defects money trends class_trends exclusions causes
    incidents downtime fracas safety findings

period:
    first_day last_day days days_with_journeys days_with_timetable

delay_classes availability reliability time_availability fleet_defects trends class_trends downtime.units:
    *

availability.*:
    planned failed contractor_failed open allowed availability technical_best technical_worst verdict
    doubts in_force_from clause window_from consecutive_breaches breaches_triggered damages
    damages_working bonus risk history failure_class lines limit_percent target_percent margin
    contractor_share contractor_share_worst without_exclusions

availability.*.damages_working reliability.*.damages_working time_availability.*.damages_working:
    failures allowed rate shortfall band_over chargeable before_cap cap open_could_add

availability.*.risk reliability.*.risk time_availability.*.risk:
    probability probability_worst basis_quarters allowed

availability.*.history reliability.*.history time_availability.*.history:
    quarter best worst limit target verdict

availability.*.without_exclusions:
    planned failed contractor_failed open allowed availability technical_best technical_worst verdict

reliability.*:
    verdict doubts in_force_from clause window_from consecutive_breaches breaches_triggered damages
    damages_working bonus risk history failures open exposure allowed rate lower upper rate_worst mtbf
    mtbf_lower mtbf_upper exposure_unit per confidence judged_on limit target limit_mtbf target_mtbf
    margin left_out

reliability.*.left_out:
    not_relevant no_defect burn_in out_of_warranty exposure

time_availability.*:
    verdict doubts in_force_from clause window_from consecutive_breaches breaches_triggered damages
    damages_working bonus risk history measure availability lower upper confidence up_hours down_hours
    down_times allowed_hours limit_percent target_percent

fleet_defects.*:
    state clause share_percent window_months fleet units_needed units units_worst item cause_code
    window_from window_to

money:
    currency damages year_from year_cap due_earlier_in_year damages_due open_could_add bonus net_due

trends.* class_trends.*:
    events direction clock clock_unit confidence observed_to beta beta_lower beta_upper beta_unbiased
    lambda current_mtbf laplace mil_hdbk_189 lewis_robinson cramer_von_mises next_quarter caveats

trends.*.current_mtbf trends.*.next_quarter class_trends.*.current_mtbf class_trends.*.next_quarter
downtime.fleet.inherent downtime.fleet.technical downtime.fleet.operational downtime.units.*.inherent
downtime.units.*.technical downtime.units.*.operational:
    value lower upper

trends.*.laplace trends.*.mil_hdbk_189 trends.*.lewis_robinson class_trends.*.laplace
class_trends.*.mil_hdbk_189 class_trends.*.lewis_robinson:
    statistic p_value

trends.*.cramer_von_mises class_trends.*.cramer_von_mises:
    statistic critical_value rejected

exclusions:
    from to reason clause lines units journeys

causes:
    code label category responsible party initial knock_on delay_seconds

incidents:
    service_date journey_id cause_code party journeys not_completed delay_seconds

downtime:
    fleet units few_events repair_times pooled trend

downtime.fleet downtime.units.*:
    total_hours up_hours corrective_hours preventive_hours logistic_hours administrative_hours inherent
    technical operational repairs mtbf_hours mdt_hours

downtime.repair_times:
    item repairs mean_hours

downtime.pooled:
    quarters pooled averaged bias_of_averaging

downtime.trend:
    intervals interval_days slope_hours p_value direction

fracas:
    failures per_100000_km items causes open_action_count open_actions lives

fracas.items fracas.causes:
    name label failures contractor_failures

fracas.open_actions:
    failure_id item unit corrective_action age_days

fracas.lives:
    item failures censored best weibull_beta weibull_eta_days

safety:
    clause tolerable_rate fallback_rate availability_needed total_rate_at_bound availability total_rate

findings:
    code count examples term
"""
KEYS = {
    place: frozenset(keys.split())
    for places, keys in (paragraph.split(":") for paragraph in _KEYS.split("\n\n"))
    for place in places.split()
}

_FINDING_CODES = """
days_without_journeys days_without_timetable days_with_few_journeys no_arrival missing_from_log
not_in_timetable planned_time_differs journeys_before_start unattributed_journeys broken_links link_loops
corrected_journeys very_early very_late far_from_service_date all_delays_zero whole_minutes
journeys_without_line line_never_recorded journeys_without_unit diagnostics_without_journey unknown_codes
rulings_without_subject unattributed_failures corrected_failures failures_before_start
nil_return_contradicted downtime_outside_service downtime_still_open quarters_without_failure_records
item_never_recorded failures_without_unit failures_without_delay days_without_usage units_with_usage_gaps
units_with_unknown_cover step_inside_quarter earlier_days_without_journeys
"""
FINDING_CODES = tuple(_FINDING_CODES.split())
