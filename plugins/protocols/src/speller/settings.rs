//! The speller's parameters, and the runs that follow from them.

use inion_sdk::{Result, params, protocol::RunPlan};

use super::grid::Grid;

params! {
    pub struct Settings {
        /// The 36 symbols, row by row. _ is the space, and < takes back the last character.
        symbols: String = "ABCDEF GHIJKL MNOPQR STUVWX YZ1234 56789_".into();
        /// A text for each calibration run.
        calibration: Vec<String> = ["BRAIN", "WAVES", "QUICK"].map(String::from).into();
        /// A text for each run of copy spelling.
        copy: Vec<String> = vec!["HELLO WORLD".into()];
        /// Characters in the run of free spelling; 0 leaves it out.
        free_characters: usize = 20, 0..=5000;
        /// What the participant means to write in free spelling. The console rings each symbol.
        simulated_text: String = String::new();
        /// How often each row and column flashes in calibration, and at most in spelling.
        repetitions: usize = 12, 1..=50;
        /// The least number of repetitions in spelling.
        min_repetitions: usize = 2, 1..=50;
        /// Flashing stops when one symbol is this probable; 1 never stops early.
        stop_at: f64 = 0.99, 0.5..=1.0;
        /// How long a flash lasts.
        flash_s: f64 = 0.0625, 0.03..=0.5;
        /// From one flash to the next.
        interval_s: f64 = 0.125, 0.06..=2.0;
        /// The time to find the next symbol.
        pause_s: f64 = 3.0, 0.5..=30.0;
        /// The signal after a flash that is classified.
        epoch_s: f64 = 0.8, 0.2..=2.0;
    }
}

/// The tag of a run of free spelling.
pub const FREE: u32 = 1;

impl Settings {
    pub fn plan(&self, grid: &Grid) -> Result<Vec<RunPlan>> {
        if self.interval_s < self.flash_s + 0.03 {
            return Err(format!(
                "interval_s ({}) must leave 0.03 s after flash_s ({})",
                self.interval_s, self.flash_s
            ));
        }
        let mut plan = Vec::new();
        let texts = |texts: &[String]| -> Vec<String> {
            texts
                .iter()
                .filter(|text| !text.trim().is_empty())
                .cloned()
                .collect()
        };
        for text in texts(&self.calibration) {
            plan.push(spelling(RunPlan::calibration("calibration"), &text, grid)?);
        }
        if let Some(last) = plan.last_mut() {
            last.fit = true;
        }
        for text in texts(&self.copy) {
            plan.push(copy_spelling(&text, grid)?);
        }
        if self.free_characters > 0 {
            let run = RunPlan::test("free spelling")
                .trials(self.free_characters)
                .instruction("Look at the symbol that you want,\nand count its flashes.");
            plan.push(run.tag(FREE));
        }
        Ok(plan)
    }
}

pub fn copy_spelling(text: &str, grid: &Grid) -> Result<RunPlan> {
    spelling(RunPlan::test("copy"), text, grid)
}

fn spelling(mut run: RunPlan, text: &str, grid: &Grid) -> Result<RunPlan> {
    run.name = format!("{} {}", run.name, text.trim());
    let instruction = "Look at the symbol that is shown in green,\nand count its flashes.";
    Ok(run.ordered(grid.cells(text)?).instruction(instruction))
}
