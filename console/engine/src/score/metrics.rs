//! The figures that plugins report, under names that keep two stages apart.

use std::collections::BTreeMap;

use inion_api::plugin::Metric;

const MAX_METRICS: usize = 512;

/// One stage's metrics of one step.
pub struct Reported<'a> {
    pub stage: &'a str,
    /// Of two stages that report one name, the one of higher rank keeps the plain name.
    pub rank: usize,
    pub metrics: &'a [Metric],
}

/// For each name in one run, the rank and the id of the stage whose value it has.
#[derive(Default)]
pub(super) struct Owners(BTreeMap<String, (usize, String)>);

impl Owners {
    /// A name that several stages report is also kept as `STAGE.NAME` for each of them.
    pub fn record(&mut self, metrics: &mut BTreeMap<String, f64>, reported: &Reported) {
        for Metric { name, value } in reported.metrics {
            if !metrics.contains_key(name) && !insert(metrics, name, *value) {
                continue;
            }
            let this = (reported.rank, reported.stage.to_owned());
            let owner = self.0.entry(name.clone()).or_insert_with(|| this.clone());
            let full_name = format!("{}.{name}", reported.stage);
            if owner.1 != this.1 {
                insert(metrics, &format!("{}.{name}", owner.1), metrics[name]);
                insert(metrics, &full_name, *value);
                if this.0 > owner.0 {
                    *owner = this;
                }
            } else if let Some(old) = metrics.get_mut(&full_name) {
                *old = *value;
            }
            if owner.1 == reported.stage {
                metrics.insert(name.clone(), *value);
            }
        }
    }
}

/// False if there is no room for another name.
pub(super) fn insert(metrics: &mut BTreeMap<String, f64>, name: &str, value: f64) -> bool {
    let has_room = metrics.len() < MAX_METRICS || metrics.contains_key(name);
    if has_room {
        metrics.insert(name.into(), value);
    }
    has_room
}
