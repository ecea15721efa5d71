//! Monitors: figures and panels for the operator.

mod erp_averages;
mod erp_vote;
mod learning;
mod muscle_tension;
#[cfg(test)]
#[path = "../../../tests/reference/read.rs"]
mod reference;
mod rest_predictors;
mod self_paced;
mod valid_trials;
mod wachspress;
mod workload;

inion_sdk::bundle!(
    erp_averages::Averages,
    erp_vote::Vote,
    learning::Learning,
    muscle_tension::Muscle,
    rest_predictors::RestPredictors,
    self_paced::Acceptance,
    self_paced::CommandRate,
    wachspress::Wachspress,
    workload::Monitor,
);
