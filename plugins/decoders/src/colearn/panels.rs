//! What the operator sees of the decoder.

use inion_sdk::{Content, Mood, Output, Row};

use super::distance::Distance;
use super::{Colearn, advice::Score, settings::Classifier};

fn fraction(score: Score) -> String {
    score.share().map_or("-".into(), |share| {
        format!("{}/{} {:.0}%", score.right, score.total, 100.0 * share)
    })
}

fn points(effect: f64) -> String {
    match (100.0 * effect).round() as i32 {
        0 => "0%".into(),
        change => format!("{change:+}%"),
    }
}

impl Colearn {
    pub(super) fn summary(&self, n_pending: usize) -> String {
        let n_references = self.library.references.len();
        let mut text = match self.classifier() {
            Classifier::CspLda => format!("CSP and LDA on {n_references} trials"),
            Classifier::Votes => format!(
                "{n_references} references, {}, margin {}",
                self.distance().word(),
                self.margin_text()
            ),
        };
        if n_pending > 0 {
            text += &format!("; {n_pending} more to come");
        }
        text
    }

    pub(super) fn show_panels(&self, output: &mut Output) {
        if self.classifier() == Classifier::CspLda {
            output.panel("References", Content::Nothing);
            output.panel("Distances", Content::Nothing);
            return;
        }
        // A narrow console drops the last columns.
        let columns = [
            "ref",
            "class",
            "if deleted",
            "looks like",
            "artefact",
            "age",
            "round",
        ];
        let rows = (0..self.library.references.len())
            .map(|index| self.row(index))
            .collect();
        output.panel(
            "References",
            Content::table(&columns, rows, self.selected_index()),
        );
        output.panel("Distances", self.distances());
    }

    pub(super) fn margin_text(&self) -> String {
        match self.library.margin {
            None if self.settings.automatic_margin => "auto".into(),
            margin => format!("{:.2}", margin.unwrap_or(self.settings.margin)),
        }
    }

    fn age(&self, index: usize) -> String {
        let Some(span) = self.library.references[index].segment.span else {
            return "loaded".into();
        };
        let n_samples = self.now.saturating_sub(span.end);
        match (n_samples as f64 / self.setup.rate_hz) as u64 {
            seconds @ ..100 => format!("{seconds} s"),
            seconds => format!("{} min", (seconds + 30) / 60),
        }
    }

    fn row(&self, index: usize) -> Row {
        let (reference, finding) = (
            &self.library.references[index],
            &self.advice.findings[index],
        );
        let is_flagged = self.advice.flagged == Some(index);
        let mistaken = (finding.verdict).is_some_and(|(class, _)| class != reference.segment.class);
        let cells = [
            Some(format!(
                "{}{}",
                reference.number,
                if is_flagged { " BAD?" } else { "" }
            )),
            Some(self.setup.classes[reference.segment.class].clone()),
            finding.effect.map(points),
            (finding.verdict).map(|(class, _)| self.setup.classes[class].clone()),
            finding.artefact.clone(),
            Some(self.age(index)),
            Some(reference.round.to_string()),
        ];
        let mood = match (is_flagged, mistaken || finding.artefact.is_some()) {
            (true, _) => Mood::Bad,
            (false, true) => Mood::Warning,
            (false, false) => Mood::Plain,
        };
        Row::new(cells.map(|cell| cell.unwrap_or("-".into())).into()).mood(mood)
    }

    /// One reference in words.
    pub(super) fn sentence(&self, index: usize) -> String {
        let (reference, finding) = (
            &self.library.references[index],
            &self.advice.findings[index],
        );
        let classes = &self.setup.classes;
        let parts = [
            Some(format!(
                "{}: {}",
                reference.number, classes[reference.segment.class]
            )),
            Some(format!("round {}", reference.round)),
            Some(self.age(index)),
            finding.artefact.clone(),
            (finding.verdict).map(|(class, _)| format!("looks like {}", classes[class])),
            (finding.effect).map(|effect| format!("{} if deleted", points(effect))),
            (self.advice.flagged == Some(index)).then(|| "likely bad".into()),
        ];
        parts.into_iter().flatten().collect::<Vec<_>>().join(", ")
    }

    fn distances(&self) -> Content {
        let row = |(distance, &(references, goals)): (Distance, &(Score, Score))| {
            let in_use = distance == self.distance();
            let name = format!("{} {}", if in_use { '>' } else { ' ' }, distance.word());
            Row::new(vec![name, fraction(goals), fraction(references)]).mood(if in_use {
                Mood::Good
            } else {
                Mood::Plain
            })
        };
        let rows = Distance::ALL.into_iter().zip(&self.advice.scores).map(row);
        Content::table(
            &["distance", "recent goals", "leave one out"],
            rows.collect(),
            None,
        )
    }
}
