//! Runs of consecutive failed steps, for the system and for each area and bus.

#[derive(Clone, Copy, Default)]
struct Run {
    steps: u32,
    weight: f64,
    continued: bool,
}

pub struct Runs {
    runs: Vec<Run>,
    open: Vec<u32>,
}

impl Runs {
    pub fn new(rows: usize) -> Self {
        Self { runs: vec![Run::default(); rows], open: Vec::new() }
    }

    /// The row fails in the current step, which counts with `weight`.
    #[inline]
    pub fn extend(&mut self, row: usize, weight: f64) {
        let run = &mut self.runs[row];
        if run.steps == 0 {
            self.open.push(row as u32);
        }
        *run = Run { steps: run.steps + 1, weight: run.weight + weight, continued: true };
    }

    /// Ends the step. Each run that it did not extend is over, and `count` gets its row and how
    /// many events it stands for: every step of a run of D steps is 1/D of an event.
    pub fn end_step(&mut self, mut count: impl FnMut(usize, f64)) {
        self.open.retain(|&row| {
            let run = &mut self.runs[row as usize];
            let continued = std::mem::take(&mut run.continued);
            if !continued {
                let Run { steps, weight, .. } = std::mem::take(run);
                if weight > 0.0 {
                    count(row as usize, weight / f64::from(steps));
                }
            }
            continued
        });
    }
}
