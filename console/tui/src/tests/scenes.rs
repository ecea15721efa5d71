//! Paragraphs and pictures in cells.

use inion_api::{
    plugin::{Alignment, Figure, Paragraph, Picture, Point, Scene, Shape},
    wire::Role,
};

use super::{Console, session};

const CENTRE: Point = Point { x: 0.0, y: 0.0 };

fn showing(role: Role, figure: Figure) -> Console {
    let mut console = Console::new(role);
    let shapes = vec![Shape {
        figure,
        ..session::label("", 0.0, 0.0)
    }];
    console.frame.scene = Some(Scene {
        shapes,
        ..Scene::blank()
    });
    console
}

/// On 80 by 24 cells, a width of 0.5 is the 12 columns from 34 on.
fn paragraph(text: &str, alignment: Alignment) -> Figure {
    Figure::Paragraph(Paragraph {
        centre: CENTRE,
        width: 0.5,
        text: text.into(),
        size: 0.1,
        alignment,
    })
}

fn picture(width: f32, opacity: f32) -> Figure {
    Figure::Picture(Picture {
        name: "face.png".into(),
        centre: CENTRE,
        width,
        height: 1.0,
        opacity,
        blur: 0.0,
    })
}

#[test]
fn a_paragraph_is_wrapped_and_aligned_by_its_direction() {
    let rows = |text: &str, alignment| {
        let screen = showing(Role::Participant, paragraph(text, alignment)).text();
        let rows = screen
            .lines()
            .map(|row| row.chars().skip(34).take(12).collect());
        rows.skip(10).take(4).collect::<Vec<String>>().join("|")
    };
    let text = "one two three four\n\nשלום";
    assert_eq!(
        rows(text, Alignment::Start),
        "one two     |three four  |            |        שלום"
    );
    assert_eq!(
        rows(text, Alignment::End),
        "     one two|  three four|            |שלום        "
    );
}

#[test]
fn a_long_paragraph_is_widened_before_it_is_cut() {
    let screen = |n_words: usize| {
        let text = "word ".repeat(n_words) + "end";
        showing(Role::Participant, paragraph(&text, Alignment::Centre)).text()
    };
    assert_eq!(screen(300).matches("word").count(), 300);
    assert!(screen(300).contains("end"));
    assert!(screen(500).contains('…') && !screen(500).contains("end"));
}

#[test]
fn a_picture_is_a_frame_with_its_name() {
    let screen = showing(Role::Participant, picture(1.0, 1.0)).text();
    let filled: Vec<&str> = (screen.lines().map(str::trim))
        .filter(|row| !row.is_empty())
        .collect();
    assert_eq!(filled.len(), 12, "{screen}");
    assert!(filled[6].contains("  face.png  "), "{screen}");
    let unseen = showing(Role::Participant, picture(1.0, 0.0)).text();
    assert_eq!(unseen.trim(), "");
}

#[test]
fn no_size_of_terminal_or_figure_causes_a_panic() {
    for size in [(1, 1), (2, 1), (3, 9), (40, 10), (80, 24)] {
        let text = paragraph("左手 a\nb", Alignment::End);
        for figure in [text, picture(-1.0, 1.0), picture(f32::MAX, 1.0)] {
            for role in [Role::Participant, Role::Operator] {
                let mut console = showing(role, figure.clone());
                console.size = size;
                assert_eq!(console.text().lines().count(), usize::from(size.1));
            }
        }
    }
}
