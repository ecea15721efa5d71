use inion_sdk::{
    Colour, Figure, Point, Run, Shape, Vote,
    testing::{self, Rig},
};

use super::*;

fn rig(n_classes: usize, show_to: Audience) -> Rig<Wachspress> {
    let classes = ["left", "right", "rest", "a", "b", "c", "d", "e"];
    let setup = testing::setup(160.0, &["Cz"], &classes[..n_classes]);
    let settings = Settings {
        show_to,
        ..Settings::default()
    };
    Rig::new(settings, &setup)
}

fn label(class: u32) -> Decision {
    Decision {
        class: Some(class),
        ..Decision::unjudged(Span::new(0, 0))
    }
}

fn shapes(rig: &Rig<Wachspress>) -> Vec<Shape> {
    (rig.output.scene.clone()).map_or(Vec::new(), |scene| scene.shapes)
}

fn outcome(rig: &Rig<Wachspress>) -> Point {
    let centre = |shape: Shape| match shape.figure {
        Figure::Circle(circle) => Some(circle.centre),
        _ => None,
    };
    shapes(rig).into_iter().find_map(centre).unwrap()
}

fn texts(rig: &Rig<Wachspress>) -> Vec<(String, Colour)> {
    let text = |shape: Shape| match shape.figure {
        Figure::Label(label) => Some((label.text, shape.colour)),
        _ => None,
    };
    shapes(rig).into_iter().filter_map(text).collect()
}

#[test]
fn a_bare_label_glides_to_its_corner_and_then_nothing_is_redrawn() {
    for n_classes in 2..=8 {
        let mut rig = rig(n_classes, Audience::Both);
        rig.decide(label(1));
        rig.wait(10);
        let (early, corner) = (outcome(&rig), rig.plugin.view.polygon.corner(1) * 0.75);
        rig.wait(480);
        let late = outcome(&rig);
        assert!(early.x > 0.0 && early.x < late.x);
        assert!((f64::from(late.x) - corner.x).hypot(f64::from(late.y) - corner.y) < 0.01);
        let mut symbols: Vec<_> = texts(&rig).iter().map(|one| one.0.chars().next()).collect();
        symbols.sort();
        symbols.dedup();
        assert_eq!(symbols.len(), n_classes);
        assert_eq!(texts(&rig)[1].0, "[▶ right]");
        rig.output = Output::default();
        rig.wait(160);
        assert_eq!(rig.output, Output::default());
    }
}

#[test]
fn a_selected_point_differs_in_form_as_well_as_in_colour() {
    let mut rig = rig(3, Audience::Both);
    let vote = |highlighted| Vote {
        weights: vec![0.5, 0.3, 0.2],
        highlighted,
    };
    let mut votes = vec![vote(false); 100];
    votes.push(vote(true));
    rig.decide(Decision { votes, ..label(0) });
    rig.wait(10);
    let texts = texts(&rig);
    assert_eq!(texts.len(), 60 + 3);
    assert_eq!(texts[59], ("✖".into(), Colour::RED));
    assert_ne!(texts[58].0, texts[59].0);
}

#[test]
fn each_audience_sees_only_what_is_meant_for_it() {
    let seen = |show_to, events: Vec<EventKind>| {
        let mut rig = rig(3, show_to);
        rig.wait(40);
        events.into_iter().for_each(|what| rig.send(what));
        rig.wait(40);
        (!shapes(&rig).is_empty(), !rig.output.panels.is_empty())
    };
    let run = |training| {
        let name = String::new();
        EventKind::RunStart(Run { name, training })
    };
    assert_eq!(seen(Audience::Participant, vec![]), (true, false));
    assert_eq!(seen(Audience::Operator, vec![]), (false, true));
    assert_eq!(seen(Audience::Both, vec![run(false)]), (true, true));
    for what in [
        EventKind::Request(Request::AllowFeedback(inion_sdk::AllowedFeedback {
            to_participant: false,
            to_decoder: true,
        })),
        EventKind::Control(Control::Pause),
        EventKind::RunEnd(true),
        run(true),
    ] {
        assert_eq!(seen(Audience::Both, vec![run(false), what]), (false, true));
    }
}
