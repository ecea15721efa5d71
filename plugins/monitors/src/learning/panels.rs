//! The measures of learning, for the operator.

use inion_math::stats::{mean, pearson};
use inion_sdk::{Content, Output, Row, ScalpMap, Series};

use super::{BANDS, Summary};

/// The measures in the table, with their headings.
const COLUMNS: [(&str, &str); 5] = [
    ("class_distinctiveness", "distinct"),
    ("class_stability", "stable"),
    ("test_train_adaptation", "test-train"),
    ("training_shift", "shift"),
    ("fisher_score", "Fisher"),
];

pub fn show(summaries: &[Summary], maps: &[(String, Vec<ScalpMap>)], output: &mut Output) {
    output.panel("Learning (mean of three bands)", table(summaries));
    let series = BANDS.iter().enumerate().map(|(band, (name, ..))| {
        let points = course(summaries, COLUMNS[0].0).map(|(run, values)| (run, values[band]));
        Series::new(&name.replace('_', " "), points)
    });
    output.panel(
        "Class distinctiveness",
        Content::plot("run", "classDis", series),
    );
    for (title, maps) in maps {
        output.panel(title, Content::Maps(maps.clone()));
    }
}

fn find(summary: &Summary, name: &str) -> Option<[f64; 3]> {
    Some(summary.1.iter().find(|measure| measure.0 == name)?.1)
}

/// A measure in the three bands, with the numbers of the runs that have it.
fn course(summaries: &[Summary], name: &str) -> impl Iterator<Item = (f64, [f64; 3])> {
    let numbered = (1_u32..).zip(summaries);
    numbered.filter_map(move |(run, summary)| Some((run.into(), find(summary, name)?)))
}

fn table(summaries: &[Summary]) -> Content {
    let row = |heading: &str, value: &dyn Fn(&str) -> Option<f64>| {
        let cells = COLUMNS.map(|(name, _)| match value(name) {
            Some(value) if value.is_finite() => format!("{value:.3}"),
            _ => "-".into(),
        });
        Row::new([heading.to_owned()].into_iter().chain(cells).collect())
    };
    let mut rows: Vec<Row> = (summaries.iter())
        .map(|summary| row(&summary.0, &|name| Some(mean(&find(summary, name)?))))
        .collect();
    rows.push(row("r with run", &|name| {
        let points = course(summaries, name).map(|(run, values)| (run, mean(&values)));
        let (runs, values): (Vec<f64>, Vec<f64>) = points.unzip();
        pearson(&runs, &values).filter(|_| runs.len() > 2)
    }));
    let headings: Vec<&str> = ["run"]
        .into_iter()
        .chain(COLUMNS.map(|column| column.1))
        .collect();
    Content::table(&headings, rows, None)
}
