//! Questions that plugins of every role ask about their classes and channels.

use inion_math::montage;

use crate::{Result, Setup};

impl Setup {
    /// Refuses any other number of classes. `order` says which comes first.
    pub fn need_two_classes(&self, order: &str) -> Result {
        match self.classes.len() {
            2 => Ok(()),
            _ => Err(format!(
                "this plugin needs two classes, {order}, and the classes are [{}]",
                self.classes.join(", ")
            )),
        }
    }

    /// The channels among `names`; without any, those whose y (towards the nose) passes the test;
    /// without any of those, all.
    pub fn choose_channels(&self, names: &[String], fits: impl Fn(f64) -> bool) -> Vec<usize> {
        let channels = self.channels();
        let those = |test: &dyn Fn(usize) -> bool| {
            let found: Vec<usize> = (0..channels.len()).filter(|&index| test(index)).collect();
            (!found.is_empty()).then_some(found)
        };
        those(&|index| {
            names
                .iter()
                .any(|name| montage::same(name, &channels[index].name))
        })
        .or_else(|| those(&|index| channels[index].position.is_some_and(|place| fits(place.y))))
        .unwrap_or_else(|| (0..channels.len()).collect())
    }
}

/// The class that an action's first argument names, whatever its case.
pub fn named_class(classes: &[String], arguments: &[String]) -> Result<usize> {
    let name = arguments.first().map_or("", |name| name.trim());
    (classes.iter())
        .position(|class| class.eq_ignore_ascii_case(name))
        .ok_or_else(|| format!("name one of the classes: {}", classes.join(", ")))
}
