//! What a stage is told before its first step.

use serde::{Deserialize, Serialize};

use super::{Point, Value};

/// On the unit sphere: x to the right ear, y to the nose, z up.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Position {
    pub x: f64,
    pub y: f64,
    pub z: f64,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Channel {
    pub name: String,
    pub kind: String,
    pub position: Option<Position>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Setting {
    pub name: String,
    pub value: Value,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ClassProperties {
    pub label: String,
    pub direction: Option<Point>,
    pub flicker_hz: Option<f64>,
    pub rest: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Setup {
    pub rate_hz: f64,
    pub signals: Vec<Vec<Channel>>,
    pub features: Vec<String>,
    pub classes: Vec<String>,
    pub class_properties: Vec<ClassProperties>,
    pub settings: Vec<Setting>,
    pub seed: u64,
}

/// The names of what a stage puts out.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Layout {
    pub channels: Vec<Channel>,
    pub features: Vec<String>,
}
