//! Dwell and refractory periods (Lotte 2008, §7.3).

use serde::{Deserialize, Serialize};

/// The run of identical decisions so far.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Streak {
    class: Option<u32>,
    length: usize,
    n_to_ignore: usize,
}

impl Streak {
    /// Takes the next decision, and gives the command if it completes one.
    pub fn push(&mut self, class: Option<u32>, dwell: usize, refractory: usize) -> Option<u32> {
        if self.n_to_ignore > 0 {
            self.n_to_ignore -= 1;
            return None;
        }
        self.length = if class == self.class {
            self.length + 1
        } else {
            1
        };
        self.class = class;
        let command = class.filter(|_| self.length >= dwell)?;
        *self = Self {
            n_to_ignore: refractory,
            ..Self::default()
        };
        Some(command)
    }

    /// How many decisions in a row chose this class.
    pub fn length_of(&self, class: u32) -> usize {
        if self.class == Some(class) {
            self.length
        } else {
            0
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_command_needs_an_unbroken_dwell_and_is_followed_by_silence() {
        let mut streak = Streak::default();
        let commands = "ll.llrrrrrrrrr".chars().map(|letter| {
            let class = "lr".find(letter).map(|class| class as u32);
            streak.push(class, 3, 2).map_or('.', |_| letter)
        });
        assert_eq!(commands.collect::<String>(), ".......r....r.");
    }
}
