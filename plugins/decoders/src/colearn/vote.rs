//! From distances to tuples, weights and a steady output.

use std::cell::OnceCell;

use inion_math::{
    kernel::add_scaled,
    stats::{argmax, mean, softmax},
};
use inion_sdk::choice;

use super::distance::{Distance, Signature};

choice! {
    pub enum Votes {
        /// A class weighs the mean of its weights in the tuples.
        Soft = "soft",
        /// A class weighs the share of tuples in which it is nearest.
        Hard = "hard",
    }
}

choice! {
    pub enum TupleWeights {
        /// wᵢ ∝ exp(−√p·dᵢ²/2·mean d²) for a distance over p numbers. Chance moves d² by about
        /// 1/√p of itself, so this is equally cautious for every distance and montage.
        Softmax = "softmax",
        /// wᵢ ∝ 1 − dᵢ, with the distances scaled to run from 0 to 1.
        Range = "range",
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Rules {
    pub n_classes: usize,
    pub votes: Votes,
    pub tuple_weights: TupleWeights,
    /// Whether a reference's own noise is taken off the distances to it.
    pub balance: bool,
}

/// A reference's class and round.
#[derive(Clone, Copy, Debug)]
pub struct Seat {
    pub class: usize,
    pub round: u32,
}

/// The result of comparing one stretch of signal with the references.
#[derive(Clone, Debug)]
pub struct Ballot {
    pub weights: Vec<f64>,
    /// The class with the top weight; the soft votes break a tie between hard ones.
    pub best: usize,
    /// Each tuple's weights.
    pub tuples: Vec<Vec<f64>>,
    /// For each tuple, the reference that stood for each class.
    pub members: Vec<Vec<usize>>,
}

/// The references, oldest first, as one distance sees them.
pub struct Jury {
    distance: Distance,
    rules: Rules,
    seats: Vec<Seat>,
    signatures: Vec<Signature>,
    /// For each pair of references, its squared distances once they have been needed.
    pairs: Vec<OnceCell<Vec<f64>>>,
}

impl Jury {
    pub fn new(
        distance: Distance,
        rules: Rules,
        seats: Vec<Seat>,
        signatures: Vec<Signature>,
    ) -> Self {
        Self {
            pairs: vec![OnceCell::new(); seats.len().pow(2)],
            distance,
            rules,
            seats,
            signatures,
        }
    }

    fn squares(&self, reference: usize, signal: &Signature) -> Vec<f64> {
        let distances = self.signatures[reference].distances(signal).into_iter();
        distances.map(|one| self.distance.squared(one)).collect()
    }

    fn pair(&self, one: usize, other: usize) -> &[f64] {
        let (first, second) = (one.min(other), one.max(other));
        self.pairs[first * self.seats.len() + second]
            .get_or_init(|| self.squares(first, &self.signatures[second]))
    }

    /// Judges a signal by all references but the absent ones. None if that leaves a class empty.
    pub fn judge(&self, signal: &Signature, absent: &[usize]) -> Option<Ballot> {
        let squares = (0..self.seats.len()).map(|one| self.squares(one, signal));
        self.vote(&squares.collect::<Vec<_>>(), absent)
    }

    /// Judges a reference by the others, with one more of them left out if wished.
    pub fn judge_reference(&self, reference: usize, without: Option<usize>) -> Option<Ballot> {
        let squares = (0..self.seats.len()).map(|one| self.pair(one, reference).to_vec());
        self.vote(
            &squares.collect::<Vec<_>>(),
            &[reference, without.unwrap_or(reference)],
        )
    }

    fn vote(&self, squares: &[Vec<f64>], absent: &[usize]) -> Option<Ballot> {
        let n_classes = self.rules.n_classes;
        let mut classes = vec![Vec::new(); n_classes];
        for index in (0..self.seats.len()).filter(|index| !absent.contains(index)) {
            classes[self.seats[index].class].push(index);
        }
        let rounds = self.rounds(&classes)?;
        let (mut tuples, mut members) = (Vec::new(), Vec::new());
        for (component, _) in squares.first()?.iter().enumerate() {
            let excess = self.excess_noise(&classes, component);
            for round in &rounds {
                let raw: Vec<f64> = round.iter().map(|&one| squares[one][component]).collect();
                let fair = (raw.iter().zip(round)).map(|(square, &one)| square - excess[one]);
                tuples.push(self.weigh(fair.collect(), mean(&raw)));
                members.push(round.clone());
            }
        }
        let share = 1.0 / tuples.len() as f64;
        let (mut soft, mut hard) = (vec![0.0; n_classes], vec![0.0; n_classes]);
        for tuple in &tuples {
            add_scaled(&mut soft, share, tuple);
            hard[argmax(tuple)] += share;
        }
        let weights = match self.rules.votes {
            Votes::Soft => soft.clone(),
            Votes::Hard => hard,
        };
        let mut ranking = weights.clone();
        add_scaled(&mut ranking, 1e-9, &soft);
        Some(Ballot {
            weights,
            best: argmax(&ranking),
            tuples,
            members,
        })
    }

    /// For each round, one reference of each class: the round's own, or else the class's newest.
    fn rounds(&self, classes: &[Vec<usize>]) -> Option<Vec<Vec<usize>>> {
        let round_of = |reference: &usize| self.seats[*reference].round;
        let mut numbers: Vec<u32> = classes.iter().flatten().map(round_of).collect();
        numbers.sort_unstable();
        numbers.dedup();
        let member = |class: &Vec<usize>, number: u32| {
            let own = class.iter().find(|one| round_of(one) == number);
            own.or(class.last()).copied()
        };
        let round = |number| classes.iter().map(|class| member(class, number)).collect();
        (numbers.into_iter().map(round).collect::<Option<Vec<_>>>())
            .filter(|rounds| !rounds.is_empty())
    }

    /// How much noisier than the average each reference is.
    ///
    /// A noisy reference is far from everything, so its class would lose every vote. Its noise is
    /// its squared distance to its class's mean, times n/(n − 1). That follows from the pairs alone:
    /// d²(rᵢ, mean) = meanⱼ d²(rᵢ, rⱼ) − ½·meanⱼₖ d²(rⱼ, rₖ). A class's only reference counts as
    /// average.
    fn excess_noise(&self, classes: &[Vec<usize>], component: usize) -> Vec<f64> {
        let mut noise = vec![0.0; self.seats.len()];
        let measured = || (classes.iter()).filter(|class| self.rules.balance && class.len() > 1);
        for class in measured() {
            let count = class.len() as f64;
            let reach = |&one: &usize| {
                let squares = class.iter().map(|&other| self.pair(one, other)[component]);
                squares.sum::<f64>() / count
            };
            let reaches: Vec<f64> = class.iter().map(reach).collect();
            let spread = mean(&reaches) / 2.0;
            for (&one, reach) in class.iter().zip(&reaches) {
                noise[one] = (reach - spread) * count / (count - 1.0);
            }
        }
        let average = noise.iter().sum::<f64>() / measured().flatten().count().max(1) as f64;
        measured().flatten().for_each(|&one| noise[one] -= average);
        noise
    }

    fn weigh(&self, squares: Vec<f64>, scale: f64) -> Vec<f64> {
        match self.rules.tuple_weights {
            TupleWeights::Softmax => {
                let n_numbers = self.signatures[0].n_numbers() as f64;
                let slope = -0.5 * n_numbers.sqrt() / scale.max(1e-12);
                softmax(&squares.iter().map(|one| slope * one).collect::<Vec<_>>())
            }
            TupleWeights::Range => {
                let roots = squares.iter().map(|square| self.distance.root(*square));
                range_weights(&roots.collect::<Vec<_>>())
            }
        }
    }
}

fn range_weights(distances: &[f64]) -> Vec<f64> {
    let farthest = distances[argmax(distances)];
    let total: f64 = distances.iter().map(|distance| farthest - distance).sum();
    let weight = |distance: &f64| match total > 0.0 {
        true => (farthest - distance) / total,
        false => 1.0 / distances.len() as f64,
    };
    distances.iter().map(weight).collect()
}

/// Whether the top weight exceeds 1/N + M.
pub fn clears_margin(weights: &[f64], margin: f64) -> bool {
    weights[argmax(weights)] > 1.0 / weights.len() as f64 + margin
}

/// Changes its output only after several identical results in a row.
#[derive(Clone, Debug, Default)]
pub struct Debounce {
    output: Option<usize>,
    latest: Option<usize>,
    streak: usize,
    hurried: bool,
}

impl Debounce {
    pub fn push(&mut self, result: Option<usize>, needed: usize) -> Option<usize> {
        self.streak = if result == self.latest {
            self.streak + 1
        } else {
            1
        };
        self.latest = result;
        if std::mem::take(&mut self.hurried) || self.streak >= needed {
            self.output = result;
        }
        self.output
    }

    /// Lets the next result through, because the earlier ones came from another decoder.
    pub fn hurry(&mut self) {
        self.hurried = true;
    }
}

#[cfg(test)]
mod tests {
    use inion_math::Matrix;

    use super::*;

    const LITERAL: Rules = Rules {
        n_classes: 2,
        votes: Votes::Hard,
        tuple_weights: TupleWeights::Range,
        balance: false,
    };

    /// The Riemannian distance between two of these is the difference of their levels.
    fn at(level: f64) -> Signature {
        Signature::riemann(Matrix::from_element(1, 1, level.exp()))
    }

    fn jury(rules: Rules, references: &[(usize, u32, f64)]) -> Jury {
        let seat = |&(class, round, _): &(usize, u32, f64)| Seat { class, round };
        let signatures = references.iter().map(|one| at(one.2)).collect();
        Jury::new(
            Distance::Riemann,
            rules,
            references.iter().map(seat).collect(),
            signatures,
        )
    }

    #[test]
    fn each_round_votes_and_a_missing_class_sends_its_newest() {
        let references = [
            (0, 1, 0.0),
            (1, 2, 4.0),
            (0, 2, 1.0),
            (0, 3, -9.0),
            (1, 3, 5.0),
        ];
        let jury = jury(LITERAL, &references);
        let ballot = jury.judge(&at(2.0), &[]).unwrap();
        assert_eq!(ballot.members, [[0, 4], [2, 1], [3, 4]]);
        assert_eq!(ballot.weights, [2.0 / 3.0, 1.0 / 3.0]);
        assert!(jury.judge(&at(2.0), &[1, 4]).is_none());
    }

    #[test]
    fn range_weights_are_one_less_the_scaled_distance() {
        assert_eq!(range_weights(&[2.0, 4.0, 5.0]), [0.75, 0.25, 0.0]);
        assert_eq!(range_weights(&[3.0, 3.0]), [0.5, 0.5]);
    }

    #[test]
    fn balance_keeps_a_noisy_class_from_losing_at_its_own_mean() {
        let references = [(0, 1, -2.0), (1, 1, 1.0), (0, 2, 2.0), (1, 2, 1.1)];
        let best = |balance| {
            let jury = jury(Rules { balance, ..LITERAL }, &references);
            jury.judge(&at(0.0), &[]).unwrap().best
        };
        assert_eq!((best(false), best(true)), (1, 0));
    }

    #[test]
    fn the_papers_worked_example_is_undefined() {
        assert!(!clears_margin(&[0.38, 0.32, 0.30], 0.1));
        assert!(clears_margin(&[0.44, 0.30, 0.26], 0.1));
    }

    #[test]
    fn the_output_changes_after_four_identical_results() {
        let mut debounce = Debounce::default();
        let outputs = [0, 0, 0, 0, 1, 1, 1, 0, 1].map(|class| debounce.push(Some(class), 4));
        assert_eq!(outputs[..3], [None; 3]);
        assert_eq!(outputs[3..], [Some(0); 6]);
        debounce.hurry();
        assert_eq!(debounce.push(None, 4), None);
    }
}
