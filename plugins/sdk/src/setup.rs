//! Questions that plugins of every role ask about their classes and channels.

use inion_math::montage;

use crate::{Description, PortKind, Result, Role, Setup};

/// The default of every `rest_class` parameter.
const DEFAULT_REST_CLASS: &str = "rest";

impl Description {
    /// A protocol that takes and puts out events, and draws scenes.
    pub fn protocol(name: &str, about: &str) -> Self {
        Self::new(Role::Protocol, name, about)
            .inputs(&[PortKind::Events])
            .outputs(&[PortKind::Events, PortKind::Scene])
    }

    /// A monitor that puts out panels.
    pub fn monitor(name: &str, about: &str) -> Self {
        Self::new(Role::Monitor, name, about).outputs(&[PortKind::Panel])
    }

    /// A filter from signal to signal.
    pub fn filter(name: &str, about: &str) -> Self {
        Self::new(Role::Filter, name, about)
            .inputs(&[PortKind::Signal])
            .outputs(&[PortKind::Signal])
    }
}

impl Setup {
    pub fn class_index(&self, name: &str) -> Option<usize> {
        self.classes.iter().position(|class| class == name)
    }

    /// The class that a parameter such as `rest_class` stands for. At its default, that is the one
    /// that the profile marks as rest, if there is one.
    pub fn rest_name(&self, parameter: &str) -> String {
        match self.rest_class() {
            Some(rest) if parameter == DEFAULT_REST_CLASS => self.classes[rest].clone(),
            _ => parameter.into(),
        }
    }

    pub fn channel_names(&self) -> Vec<String> {
        self.channels().iter().map(|one| one.name.clone()).collect()
    }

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
