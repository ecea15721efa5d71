//! Every reader and writer, through the crate's public interface.

// Helpers fail a test by panicking, as the tests themselves do.
#![allow(clippy::unwrap_used)]

mod bci2000;
mod bids;
mod binary;
mod conformance;
mod cyton_sd;
mod damage;
mod eeglab;
mod events;
mod exports;
mod fif;
mod fixtures;
mod kinds;
mod ragged;
mod support;
mod tables;
mod xdf;
