//! The floor plan: walls, points of interest, and what can be seen from where. Lengths are metres.

use inion_math::nalgebra::Vector2;
use inion_sdk::{Result, Rows};

pub type Spot = Vector2<f64>;

const MAX_WALLS: usize = 400;
const MAX_PLACES: usize = 100;
const MAX_ROUTES: usize = 20;
const MAX_METRES: f64 = 10_000.0;

/// A way that passes nearer than this to the end of a wall is taken only if there is no other.
const CLEARANCE_M: f64 = 0.3;
const GRAZING_COST_M: f64 = 50.0;

pub struct Place {
    pub name: String,
    pub at: Spot,
    pub is_artwork: bool,
}

pub struct Route {
    pub name: String,
    pub from: usize,
    /// Degrees clockwise from the top of the plan.
    pub facing: f64,
    pub to: usize,
    /// For each place, the length of the best way to the goal.
    pub remaining_m: Vec<f64>,
}

pub struct Plan {
    pub walls: Vec<[Spot; 2]>,
    pub places: Vec<Place>,
    pub routes: Vec<Route>,
}

impl Plan {
    pub fn read(walls: &Rows, places: &Rows, routes: &Rows) -> Result<Self> {
        let mut plan = Self {
            walls: walls.read("walls", MAX_WALLS, |[x1, y1, x2, y2]| {
                Ok([spot(x1, y1)?, spot(x2, y2)?])
            })?,
            places: places.read("places", MAX_PLACES, |[name, kind, x, y]| {
                let is_artwork = kind.eq_ignore_ascii_case("artwork");
                if !is_artwork && !kind.eq_ignore_ascii_case("waypoint") {
                    return Err(format!(
                        "the kind is \"{kind}\", and must be waypoint or artwork"
                    ));
                }
                let (name, at) = (name.into(), spot(x, y)?);
                Ok(Place {
                    name,
                    at,
                    is_artwork,
                })
            })?,
            routes: Vec::new(),
        };
        for (index, place) in plan.places.iter().enumerate() {
            if plan.find(&place.name)? != index {
                return Err(format!(
                    "places, row {}: {} is there twice",
                    index + 1,
                    place.name
                ));
            }
        }
        plan.routes = routes.read("routes", MAX_ROUTES, |cells| plan.route(cells))?;
        if plan.routes.is_empty() {
            return Err("routes needs at least one row".into());
        }
        Ok(plan)
    }

    pub fn size(&self) -> [usize; 2] {
        [self.places.len(), self.routes.len()]
    }

    pub fn is_open(&self, from: Spot, to: Spot) -> bool {
        let straddles = |[a, b]: [Spot; 2], [c, d]: [Spot; 2]| {
            (b - a).perp(&(c - a)) * (b - a).perp(&(d - a)) <= 0.0
        };
        let blocks = |&wall: &[Spot; 2]| {
            let crosses = (wall[1] - wall[0]).perp(&(to - from)) != 0.0;
            crosses && straddles(wall, [from, to]) && straddles([from, to], wall)
        };
        !self.walls.iter().any(blocks)
    }

    /// The length of a straight walk; infinite through a wall.
    pub fn cost_m(&self, from: Spot, to: Spot) -> f64 {
        if !self.is_open(from, to) {
            return f64::INFINITY;
        }
        let way = to - from;
        let grazes = self.walls.as_flattened().iter().any(|corner| {
            let share = (corner - from).dot(&way) / way.norm_squared().max(1e-12);
            (0.0..1.0).contains(&share) && (from + way * share - corner).norm() < CLEARANCE_M
        });
        way.norm() + if grazes { GRAZING_COST_M } else { 0.0 }
    }

    fn find(&self, name: &str) -> Result<usize> {
        let named = |place: &Place| place.name.eq_ignore_ascii_case(name);
        (self.places.iter().position(named)).ok_or_else(|| format!("places has no \"{name}\""))
    }

    fn route(&self, [name, start, facing, goal]: [&str; 4]) -> Result<Route> {
        let (from, to) = (self.find(start)?, self.find(goal)?);
        let remaining_m = self.distances_to(to);
        if remaining_m[from].is_infinite() {
            return Err(format!(
                "no chain of places in sight of each other leads from {start} to {goal}; \
                 add a waypoint in each doorway, and keep artworks just off the walls"
            ));
        }
        let (name, facing) = (name.into(), number(facing)?);
        Ok(Route {
            name,
            from,
            facing,
            to,
            remaining_m,
        })
    }

    /// Dijkstra's algorithm. A visitor stops short of an artwork, so none serves as a waypoint.
    fn distances_to(&self, goal: usize) -> Vec<f64> {
        let mut distances = vec![f64::INFINITY; self.places.len()];
        distances[goal] = 0.0;
        let mut open: Vec<usize> = (0..self.places.len()).collect();
        while let Some(&next) = open
            .iter()
            .min_by(|&&a, &&b| distances[a].total_cmp(&distances[b]))
        {
            open.retain(|&place| place != next);
            if self.places[next].is_artwork && next != goal {
                continue;
            }
            for &place in &open {
                let cost = self.cost_m(self.places[place].at, self.places[next].at);
                distances[place] = distances[place].min(distances[next] + cost);
            }
        }
        distances
    }
}

fn spot(x: &str, y: &str) -> Result<Spot> {
    Ok(Spot::new(number(x)?, number(y)?))
}

fn number(cell: &str) -> Result<f64> {
    let number = cell.parse().ok().filter(|n: &f64| n.abs() <= MAX_METRES);
    number.ok_or_else(|| format!("\"{cell}\" is not a number from -{MAX_METRES} to {MAX_METRES}"))
}
