use inion_math::montage;

use super::*;
use crate::{Position, testing};

fn setup(rate_hz: f64, classes: &[&str]) -> Setup {
    testing::setup(rate_hz, &["O1", "Oz", "O2", "copy", "flat"], classes)
}

#[test]
fn classes_that_cannot_be_targets_are_refused_with_the_reason() {
    for (classes, reason) in [
        (&["left", "right"][..], "like 15Hz"),
        (&["15Hz", "rest"], "two or more"),
        (&["15Hz", "15.0Hz"], "own frequency"),
        (&["15Hz", "70Hz"], "125 samples a second"),
    ] {
        assert!(
            targets(&setup(125.0, classes))
                .unwrap_err()
                .contains(reason)
        );
    }
}

#[test]
fn a_large_cap_is_cut_down_to_the_back_of_the_head() {
    let mut setup = testing::setup(250.0, &["Fz", "Oz", "aux", "Cz", "O1"], &[]);
    assert_eq!(occipital(setup.channels(), 2).len(), 5);
    for channel in &mut setup.signals[0] {
        channel.position = montage::position(&channel.name).map(|[x, y, z]| Position { x, y, z });
    }
    assert_eq!(occipital(setup.channels(), 2), [1, 4]);
}
