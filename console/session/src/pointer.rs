//! Decides which of the participant's pointer events enter the session.

use inion_api::plugin::{Point, Pointer, PointerPhase, PointerUse};

/// Each may also be saved up for a second, since a network delivers events in bursts.
const PRESSES_PER_S: f64 = 20.0;
const MOVES_PER_S: f64 = 60.0;
/// No window reaches this far from its centre.
const MAX_COORDINATE: f32 = 100.0;

/// Passes on what the scene asks for, in whole strokes and at a limited rate.
#[derive(Default)]
pub struct PointerGate {
    presses: Allowance,
    moves: Allowance,
    /// Where the stroke under way has come to.
    stroke: Option<Point>,
}

#[derive(Default)]
struct Allowance {
    spent: f64,
    at_s: f64,
}

impl Allowance {
    fn take(&mut self, per_s: f64, now_s: f64) -> bool {
        self.spent = (self.spent - (now_s - self.at_s) * per_s).max(0.0);
        self.at_s = now_s;
        let is_allowed = self.spent + 1.0 <= per_s;
        self.spent += f64::from(is_allowed);
        is_allowed
    }
}

impl PointerGate {
    /// A stroke whose end was lost, as when the page was reloaded, is ended before the next begins.
    pub fn admit(&mut self, pointer: Pointer, asked: PointerUse, now_s: f64) -> Vec<Pointer> {
        let is_near = |coordinate: f32| coordinate.abs() <= MAX_COORDINATE;
        if asked != PointerUse::Strokes {
            self.stroke = None;
        }
        let is_admitted = match pointer.phase {
            _ if asked.is_off() || !is_near(pointer.point.x) || !is_near(pointer.point.y) => false,
            PointerPhase::Down => self.presses.take(PRESSES_PER_S, now_s),
            PointerPhase::Move => self.stroke.is_some() && self.moves.take(MOVES_PER_S, now_s),
            PointerPhase::Up => self.stroke.is_some(),
        };
        if !is_admitted {
            return Vec::new();
        }
        let unended = self.stroke.filter(|_| pointer.phase == PointerPhase::Down);
        let goes_on = asked == PointerUse::Strokes && pointer.phase != PointerPhase::Up;
        self.stroke = goes_on.then_some(pointer.point);
        let lost_end = unended.map(|point| Pointer {
            point,
            phase: PointerPhase::Up,
        });
        lost_end.into_iter().chain([pointer]).collect()
    }
}

#[cfg(test)]
mod tests {
    use PointerPhase::{Down, Move, Up};

    use super::*;

    fn admitted(asked: PointerUse, phases: &[PointerPhase], every_s: f64) -> Vec<PointerPhase> {
        let (mut gate, point) = (PointerGate::default(), Point { x: 0.5, y: -0.5 });
        let admit =
            |(index, &phase)| gate.admit(Pointer { point, phase }, asked, every_s * index as f64);
        let all = phases.iter().enumerate().flat_map(admit);
        all.map(|pointer| pointer.phase).collect()
    }

    #[test]
    fn only_what_the_scene_asks_for_passes_and_strokes_are_whole() {
        let given = [Move, Up, Down, Move, Down, Up, Move, Up];
        assert_eq!(admitted(PointerUse::Off, &given, 1.0), []);
        assert_eq!(admitted(PointerUse::Presses, &given, 1.0), [Down, Down]);
        assert_eq!(
            admitted(PointerUse::Strokes, &given, 1.0),
            [Down, Move, Up, Down, Up]
        );
    }

    #[test]
    fn a_flood_is_thinned_and_keeps_its_end() {
        let stroke = [vec![Down], vec![Move; 10_000], vec![Up]].concat();
        let passed = admitted(PointerUse::Strokes, &stroke, 0.001);
        assert!((600..=662).contains(&passed.len()), "{}", passed.len());
        assert_eq!(passed.last(), Some(&Up));
        assert_eq!(admitted(PointerUse::Presses, &[Down; 500], 0.0).len(), 20);
    }

    #[test]
    fn a_point_that_the_journal_could_not_hold_is_dropped() {
        for x in [f32::NAN, f32::INFINITY] {
            let (point, phase) = (Point { x, y: 0.0 }, Down);
            let mut gate = PointerGate::default();
            assert_eq!(
                gate.admit(Pointer { point, phase }, PointerUse::Presses, 1.0),
                []
            );
        }
    }
}
