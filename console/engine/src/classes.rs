//! The properties of classes. This is the only place where a class's spelling matters.

use std::{collections::BTreeMap, f32::consts::FRAC_1_SQRT_2 as DIAGONAL};

use inion_api::plugin::{ClassProperties, Point};

const fn towards(x: f32, y: f32) -> Option<Point> {
    Some(Point { x, y })
}

/// The words that a profile may give as a class's direction.
pub const DIRECTIONS: [(&str, Option<Point>); 9] = [
    ("left", towards(-1.0, 0.0)),
    ("right", towards(1.0, 0.0)),
    ("up", towards(0.0, 1.0)),
    ("down", towards(0.0, -1.0)),
    ("up-left", towards(-DIAGONAL, DIAGONAL)),
    ("up-right", towards(DIAGONAL, DIAGONAL)),
    ("down-left", towards(-DIAGONAL, -DIAGONAL)),
    ("down-right", towards(DIAGONAL, -DIAGONAL)),
    ("none", None),
];

/// The properties of each class: those that the profile gives, or else the customary ones.
pub fn properties(
    classes: &[String],
    given: &BTreeMap<String, ClassProperties>,
) -> Vec<ClassProperties> {
    let of = |class: &String| {
        given
            .get(class)
            .cloned()
            .unwrap_or_else(|| customary(class))
    };
    classes.iter().map(of).collect()
}

/// What a bare name stands for: the usual tasks point as in the Graz protocols, `13Hz` flickers,
/// and `rest` is rest.
pub fn customary(name: &str) -> ClassProperties {
    let lower = name.to_lowercase();
    let direction = match lower.as_str() {
        "rotation" => "right",
        "hands" | "tongue" | "subtraction" => "up",
        "feet" | "rest" => "down",
        other => other,
    };
    let flicker_hz = lower
        .strip_suffix("hz")
        .and_then(|number| number.trim().parse().ok());
    ClassProperties {
        label: name.into(),
        direction: (DIRECTIONS.iter().find(|(word, _)| *word == direction)).and_then(|(_, to)| *to),
        flicker_hz: flicker_hz.filter(|hz: &f64| hz.is_finite()),
        rest: lower == "rest",
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bare_names_keep_their_customary_meaning() {
        assert_eq!(customary("Left").direction, towards(-1.0, 0.0));
        assert_eq!(customary("feet").direction, towards(0.0, -1.0));
        assert_eq!(customary("droite").direction, None);
        assert_eq!(customary("8.57 Hz").flicker_hz, Some(8.57));
        assert_eq!(customary("infhz").flicker_hz, None);
        assert!(customary("REST").rest && !customary("resting").rest);
    }
}
