//! One module for each command.

pub mod attach;
pub mod check;
pub mod ctl;
pub mod devices;
pub mod evaluate;
pub mod export;
pub mod generate;
pub mod info;
pub mod plugin;
pub mod predict;
pub mod profile;
pub mod replay;
pub mod report;
pub mod run;
