//! Moves surplus over links to the islands that lack supply, by shortest augmenting paths.

use crate::vector::reset;

/// A link in service between two islands.
#[derive(Clone, Copy, Debug)]
pub struct Tie {
    pub link: usize,
    pub ends: [usize; 2],
    pub min_mw: f64,
    pub max_mw: f64,
    pub flow_mw: f64,
}

impl Tie {
    /// What more can flow into `ends[side]`.
    fn room_mw(&self, side: usize) -> f64 {
        if side == 1 { self.max_mw - self.flow_mw } else { self.flow_mw - self.min_mw }
    }
}

const UNSEEN: usize = usize::MAX;

#[derive(Default)]
pub struct Transfers {
    pub ties: Vec<Tie>,
    /// Linked lists of each island's tie ends, an end being 2 × tie + side.
    first_end: Vec<usize>,
    next_end: Vec<usize>,
    /// The end through which each island found so far feeds the one in need.
    feeds: Vec<usize>,
    queue: Vec<usize>,
}

impl Transfers {
    /// Leaves in `surplus_mw` what remains; no other flows would leave less shortfall in all.
    pub fn cover(&mut self, surplus_mw: &mut [f64], tolerance_mw: f64) {
        if self.ties.is_empty() || surplus_mw.iter().all(|&mw| mw >= 0.0) {
            return;
        }
        reset(&mut self.first_end, surplus_mw.len(), UNSEEN);
        self.next_end.clear();
        for island in self.ties.iter().flat_map(|tie| tie.ends) {
            let end = self.next_end.len();
            self.next_end.push(std::mem::replace(&mut self.first_end[island], end));
        }
        for needy in 0..surplus_mw.len() {
            while surplus_mw[needy] < 0.0
                && let Some(giver) = self.nearest_surplus(needy, surplus_mw, tolerance_mw)
            {
                let mut mw = surplus_mw[giver].min(-surplus_mw[needy]);
                self.along(giver, needy, |tie, side| mw = mw.min(tie.room_mw(side)));
                self.along(giver, needy, |tie, side| {
                    tie.flow_mw += if side == 1 { mw } else { -mw }
                });
                surplus_mw[giver] -= mw;
                surplus_mw[needy] += mw;
            }
        }
    }

    fn nearest_surplus(
        &mut self,
        needy: usize,
        surplus_mw: &[f64],
        tolerance_mw: f64,
    ) -> Option<usize> {
        reset(&mut self.feeds, surplus_mw.len(), UNSEEN);
        reset(&mut self.queue, 1, needy);
        let mut visited = 0;
        while let Some(&island) = self.queue.get(visited) {
            visited += 1;
            let mut end = self.first_end[island];
            while end != UNSEEN {
                let tie = &self.ties[end / 2];
                let other = tie.ends[1 - end % 2];
                if other != needy
                    && self.feeds[other] == UNSEEN
                    && tie.room_mw(end % 2) > tolerance_mw
                {
                    self.feeds[other] = end;
                    if surplus_mw[other] > tolerance_mw {
                        return Some(other);
                    }
                    self.queue.push(other);
                }
                end = self.next_end[end];
            }
        }
        None
    }

    fn along(&mut self, mut island: usize, needy: usize, mut visit: impl FnMut(&mut Tie, usize)) {
        while island != needy {
            let (tie, side) = (&mut self.ties[self.feeds[island] / 2], self.feeds[island] % 2);
            visit(tie, side);
            island = tie.ends[side];
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_early_transfer_is_rerouted_to_make_room() {
        let tie = |link, ends| Tie { link, ends, min_mw: 0.0, max_mw: 10.0, flow_mw: 0.0 };
        // Island 1 can draw on island 2 alone, which island 0 reaches first.
        let ties = vec![tie(0, [3, 0]), tie(1, [2, 0]), tie(2, [2, 1])];
        let mut transfers = Transfers { ties, ..Transfers::default() };
        let mut surplus_mw = [-10.0, -12.0, 10.0, 30.0];
        transfers.cover(&mut surplus_mw, 1e-9);
        assert_eq!(surplus_mw, [0.0, -2.0, 0.0, 20.0]);
    }
}
