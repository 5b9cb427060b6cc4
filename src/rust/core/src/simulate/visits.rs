//! When subjects are seen, so that an event is known only to lie between two visits.

pub struct Visits<'a> {
    /// For each row: one of its visits, and the gap between them. With a gap of 0, times after that
    /// visit are exact. With an infinite one there is no other visit.
    pub anchors: &'a [f64],
    pub gaps: &'a [f64],
    /// If it is not empty, the times that stand for those regular visits.
    pub shared: &'a [f64],
}

impl Visits<'_> {
    /// When a row is last seen, if it would otherwise be censored at `limit`.
    pub(super) fn last(&self, row: usize, limit: f64) -> f64 {
        if self.gaps[row].is_infinite() {
            self.anchors[row]
        } else {
            limit
        }
    }

    /// The visits before and after an event at `time`, within its follow-up.
    pub(super) fn around(&self, row: usize, time: f64, [entry, limit]: [f64; 2]) -> [f64; 2] {
        let (anchor, gap) = (self.anchors[row], self.gaps[row]);
        let [before, after] = match self.shared.partition_point(|&visit| visit < time) {
            _ if gap == 0.0 && time < anchor => [0.0, anchor],
            _ if gap == 0.0 => [time, time],
            _ if gap.is_infinite() => [0.0, limit],
            _ if self.shared.is_empty() => {
                let next = ((time - anchor) / gap).ceil();
                [next - 1.0, next].map(|count| anchor + gap * count)
            }
            next => [
                next.checked_sub(1).map_or(0.0, |k| self.shared[k]),
                self.shared.get(next).copied().unwrap_or(limit),
            ],
        };
        [before.max(entry), after.min(limit)]
    }
}
