//! The report's charts.

use std::collections::BTreeMap;

use inion_math::stats::mean;

use crate::{
    Session,
    document::{Chart, Curve, Figure, Stroke},
    drift::Map,
    trend::{ACCURACY, Point, Trend},
};

const TIMELINE_POINTS: f64 = 500.0;

fn over_runs(name: &str, stroke: Stroke, trend: &Trend, value: fn(&Point) -> Option<f64>) -> Curve {
    let points = (1_u32..).zip(&trend.points);
    Curve::new(
        name,
        stroke,
        points.map(|(run, point)| (run.into(), value(point).unwrap_or(f64::NAN))),
    )
}

/// One figure, run by run, with the beginning of each visit marked.
pub fn protocol_position(trend: &Trend) -> Chart {
    let curve = over_runs(&trend.figure, Stroke::Dots, trend, |point| {
        Some(point.value)
    });
    let mut chart = Chart::new(
        &trend.figure.replace('_', " "),
        &format!("run of {}", trend.profile),
        vec![curve],
    );
    let mut start = 0.5;
    for visit in trend.points.chunk_by(|a, b| a.visit == b.visit) {
        chart
            .marks
            .push((start, format!("visit {}", visit[0].visit)));
        start += visit.len() as f64;
    }
    chart.marks.push((start, String::new()));
    chart.size = (330.0, 170.0);
    chart
}

pub fn learning_curve(trend: &Trend) -> Chart {
    let curves = vec![
        over_runs("trials right", Stroke::Dots, trend, |point| {
            Some(100.0 * point.value)
        }),
        over_runs("chance limit (p ≤ 0.05)", Stroke::Dashes, trend, |point| {
            Some(100.0 * point.chance_limit?)
        }),
    ];
    Chart {
        marks: protocol_position(trend).marks,
        y_covers: vec![0.0, 100.0],
        ..Chart::new(
            &format!("Learning curve: {} (%)", trend.profile),
            "scored run",
            curves,
        )
    }
}

/// For each profile, every participant's mean accuracy by visit.
pub fn cohort(trends: &[Trend]) -> Vec<Figure> {
    let mut profiles: BTreeMap<&String, Vec<Curve>> = BTreeMap::new();
    for trend in trends.iter().filter(|trend| trend.figure == ACCURACY) {
        let points = trend
            .points
            .chunk_by(|a, b| a.visit == b.visit)
            .map(|visit| {
                let values: Vec<f64> = visit.iter().map(|point| 100.0 * point.value).collect();
                (visit[0].visit.into(), mean(&values))
            });
        profiles.entry(&trend.profile).or_default().push(Curve::new(
            &trend.subject,
            Stroke::Dots,
            points,
        ));
    }
    let chart = |(profile, curves)| Chart {
        y_covers: vec![0.0, 100.0],
        ..Chart::new(
            &format!("Mean accuracy of the runs: {profile} (%)"),
            "visit",
            curves,
        )
    };
    profiles.into_iter().map(chart).map(Figure::Chart).collect()
}

pub fn drift_map(map: &Map) -> Chart {
    let visits = || map.places.chunk_by(|a, b| a.visit == b.visit);
    let curves = visits().map(|visit| {
        let points = visit.iter().map(|place| (place.x, place.y));
        Curve::new(&format!("visit {}", visit[0].visit), Stroke::Dots, points)
    });
    let x_label = format!(
        "Riemannian distance; the plane holds {:.0}% of the scatter",
        100.0 * map.shown_share
    );
    Chart {
        notes: visits()
            .map(|visit| (visit[0].x, visit[0].y, visit[0].visit.to_string()))
            .collect(),
        is_map: true,
        ..Chart::new(
            "Drift map: a dot per run, a number at each visit's first",
            &x_label,
            curves.collect(),
        )
    }
}

/// The decoder's index over the session. Where it gave none, as in artefacts, the line breaks.
pub fn timeline(session: &Session) -> Option<Chart> {
    let bin_s = (session.indices.last()?.0 / TIMELINE_POINTS).max(2.0);
    let bin = |point: &(f64, f64)| (point.0 / bin_s).floor();
    let mut points: Vec<(f64, f64)> = Vec::new();
    let mut last = None;
    for group in session.indices.chunk_by(|a, b| bin(a) == bin(b)) {
        let (place, values): (f64, Vec<f64>) =
            (bin(&group[0]), group.iter().map(|point| point.1).collect());
        let minutes = (place + 0.5) * bin_s / 60.0;
        if last.replace(place).is_some_and(|last| place > last + 1.0) {
            points.push((minutes, f64::NAN));
        }
        points.push((minutes, mean(&values)));
    }
    let later = session
        .runs
        .iter()
        .filter(|run| run.start_s + run.seconds >= session.indices[0].0);
    let caption = format!("Workload timeline: the decoder's index, in means of {bin_s:.0} s");
    Some(Chart {
        marks: later
            .map(|run| (run.start_s / 60.0, run.name.clone()))
            .collect(),
        y_covers: vec![-1.0, 1.0],
        size: (1050.0, 220.0),
        ..Chart::new(
            &caption,
            "minutes",
            vec![Curve::new("index", Stroke::Line, points)],
        )
    })
}
