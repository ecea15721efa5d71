//! Decoders: from signal or features to decisions.

mod colearn;
mod dwell;
mod erp;
mod fuzzy_rules;
mod motor;
mod rebound;
#[cfg(test)]
#[path = "../../../tests/reference/read.rs"]
mod reference;
mod reject;
mod ssvep;
mod workload;

inion_sdk::bundle!(
    colearn::Colearn,
    dwell::Dwell,
    erp::Erp,
    fuzzy_rules::FuzzyRules,
    motor::CspLda,
    motor::Mdm,
    motor::FgMdm,
    motor::TangentLogistic,
    motor::Adaptive,
    motor::Lda,
    rebound::Rebound,
    reject::Reject,
    ssvep::FilterBankCca,
    ssvep::Cca,
    ssvep::Riemann,
    workload::Workload,
);
