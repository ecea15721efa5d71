//! Decoders: from signal or features to decisions.

mod colearn;
mod composed;
#[cfg(test)]
mod conformance;
mod dwell;
mod erp;
mod fuzzy_rules;
mod lda;
mod motor;
mod rebound;
#[cfg(test)]
#[path = "../../../tests/reference/read.rs"]
mod reference;
mod reject;
mod spectral;
mod ssvep;
mod workload;

use inion_sdk::decoder::Decoder;

inion_sdk::bundle!(
    Decoder<colearn::Colearn>,
    Decoder<composed::Composed>,
    dwell::Dwell,
    Decoder<erp::Erp>,
    Decoder<fuzzy_rules::FuzzyRules>,
    Decoder<motor::CspLda>,
    Decoder<motor::Riemannian<motor::Mdm>>,
    Decoder<motor::Riemannian<motor::FgMdm>>,
    Decoder<motor::Riemannian<motor::TangentLogistic>>,
    Decoder<motor::Adaptive>,
    Decoder<lda::FeatureLda>,
    Decoder<rebound::Rebound>,
    Decoder<reject::Reject>,
    ssvep::FilterBankCca,
    ssvep::Cca,
    Decoder<ssvep::Riemann>,
    Decoder<workload::Workload>,
);
