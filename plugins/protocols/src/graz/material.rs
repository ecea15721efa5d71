//! What the participant works on in the two tasks that need material (Lotte 2016, §2.3.1).

use inion_sdk::{Colour, Point, Shape, protocol::Protocol};
use serde::{Deserialize, Serialize};

const CENTRE: Point = Point::new(0.5, 0.5);
const EDGE: f32 = 0.07;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub enum Material {
    #[default]
    Nothing,
    /// Subtract the second from the first, again and again.
    Subtraction(u64, u64),
    /// A bent chain of cubes to turn in the mind.
    Cubes(Vec<[u8; 3]>),
}

impl Material {
    pub fn subtraction<P>(protocol: &mut Protocol<P>) -> Self {
        Self::Subtraction(protocol.random(100, 999), protocol.random(11, 19))
    }

    pub fn cubes<P>(protocol: &mut Protocol<P>) -> Self {
        let mut axes = [0, 1, 2];
        protocol.shuffle(&mut axes);
        let mut at = [0; 3];
        let mut cubes = vec![at];
        for axis in axes {
            for _ in 0..protocol.random(2, 3) {
                at[axis] += 1;
                cubes.push(at);
            }
        }
        Self::Cubes(cubes)
    }

    pub fn shapes(&self) -> Vec<Shape> {
        match self {
            Self::Nothing => Vec::new(),
            Self::Subtraction(from, step) => {
                let text = format!("{from} - {step}");
                vec![Shape::label(CENTRE, text, 0.1, Colour::WHITE)]
            }
            // The chain only ever comes nearer, so later cubes rightly cover earlier ones.
            Self::Cubes(cubes) => cubes.iter().flat_map(|&cube| faces(cube)).collect(),
        }
    }
}

/// The three faces of a cube that an oblique view shows, each with a dark edge.
fn faces(cube: [u8; 3]) -> impl Iterator<Item = Shape> {
    let project = move |corner: [u8; 3]| {
        let [x, y, z] = [0, 1, 2].map(|axis| f32::from(cube[axis] + corner[axis]) - 1.5);
        Point::new(
            CENTRE.x + EDGE * (x - 0.6 * z),
            CENTRE.y + EDGE * (y - 0.45 * z),
        )
    };
    [0.55, 1.0, 0.8]
        .into_iter()
        .enumerate()
        .flat_map(move |(axis, brightness)| {
            let corners = [[1, 0, 0], [1, 1, 0], [1, 1, 1], [1, 0, 1]].map(|mut corner| {
                corner.rotate_right(axis);
                project(corner)
            });
            [
                Shape::polygon(corners.into(), Colour::WHITE.dimmed(brightness)),
                Shape::polygon(corners.into(), Colour::BLACK).outline(),
            ]
        })
}
