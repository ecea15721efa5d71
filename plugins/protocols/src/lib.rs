//! Protocols: runs, trials and what the participant sees.

mod baseline;
mod compass;
mod cued;
mod flicker_trials;
mod graz;
mod museum;
mod n_back;
mod oddball;
mod questionnaire;
mod race;
mod rest;
mod shapes;
mod spaceship;
mod speller;
mod task_and_rest;
#[cfg(test)]
mod testing;
#[cfg(test)]
mod tests;
mod visual_comfort;
mod wolf_and_rabbit;

use inion_sdk::protocol::ProtocolPlugin;

inion_sdk::bundle!(
    ProtocolPlugin<baseline::Baseline>,
    ProtocolPlugin<cued::Cued>,
    ProtocolPlugin<flicker_trials::FlickerTrials>,
    ProtocolPlugin<graz::Graz>,
    ProtocolPlugin<museum::Museum>,
    ProtocolPlugin<n_back::NBack>,
    ProtocolPlugin<oddball::Oddball>,
    ProtocolPlugin<questionnaire::Questionnaire>,
    ProtocolPlugin<race::Race>,
    ProtocolPlugin<spaceship::Spaceship>,
    ProtocolPlugin<speller::Speller>,
    ProtocolPlugin<task_and_rest::TaskAndRest>,
    ProtocolPlugin<visual_comfort::Comfort>,
    ProtocolPlugin<wolf_and_rabbit::Game>,
);
