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
mod spaceship;
mod speller;
mod stimuli;
mod task_and_rest;
#[cfg(test)]
mod testing;
mod visual_comfort;
mod wolf_and_rabbit;

inion_sdk::bundle!(
    baseline::Baseline,
    cued::Cued,
    flicker_trials::FlickerTrials,
    graz::Graz,
    museum::Museum,
    n_back::NBack,
    oddball::Oddball,
    questionnaire::Questionnaire,
    race::Race,
    spaceship::Spaceship,
    speller::Speller,
    task_and_rest::TaskAndRest,
    visual_comfort::Comfort,
    wolf_and_rabbit::Game,
);
