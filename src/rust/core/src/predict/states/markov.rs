//! One state whose hazards of leaving depend on time alone.
//!
//! Within a step the hazards are taken to be proportional to each other and to the inflow. With a
//! total rise `Λ`, the share `exp(-Λ)` of those who were there stays, and the share
//! `(1 - exp(-Λ)) / Λ` of those who enter. Those who leave are divided as the hazards are. So nobody
//! is lost, however large a hazard is.

use super::grid::{extrapolated, Grid, Table};
use super::tape::Var;
use crate::special::HUGE;

pub struct Flows<'t> {
    pub occupancy: Table<'t>,
    /// The chance of having left by each of the exits.
    pub exits: Vec<Table<'t>>,
}

/// `entered` is the chance of having entered, which may be above 0 at the start.
pub fn flows<'t>(grid: &Grid, entered: &[Var<'t>], cumhazes: &[&Table<'t>]) -> Flows<'t> {
    let (mut occupancy, count) = (vec![entered[0]], cumhazes.len());
    let mut exits = vec![vec![Var::ZERO]; count];
    let mut leavers = vec![Var::ZERO; 3 * count];
    for panel in grid.panels() {
        let step = |present: Var<'t>, (from, to): (usize, usize), leavers: &mut [Var<'t>]| {
            for (rise, cumhaz) in leavers.iter_mut().zip(cumhazes) {
                *rise = increase(cumhaz[panel + from], cumhaz[panel + to]);
            }
            let (total, inflow): (Var, _) =
                (leavers.iter().copied().sum(), entered[panel + to] - entered[panel + from]);
            let kept = total.mean_decay();
            // As in the Aalen-Johansen estimator, nobody makes two moves at one instant.
            let (staying, exposure) = match grid.is_instant(panel) {
                true => (inflow, present * kept),
                false => (inflow * kept, present * kept + inflow * mean_exposure(total, kept)),
            };
            leavers.iter_mut().for_each(|rise| *rise = *rise * exposure);
            present * total.decay() + staying
        };
        let (start, (halves, whole)) = (occupancy[panel], leavers.split_at_mut(2 * count));
        let middle = step(start, (0, 1), &mut halves[..count]);
        let end = step(middle, (1, 2), &mut halves[count..]);
        let correction = (end - step(start, (0, 2), whole)) * (1.0 / 3.0);
        occupancy.extend([middle + correction * 0.5, end + correction]);
        for (k, left) in exits.iter_mut().enumerate() {
            let before = left[panel];
            left.extend(extrapolated([halves[k], halves[count + k]], whole[k]).map(|x| before + x));
        }
    }
    Flows { occupancy, exits }
}

/// A cumulative hazard that has reached its cap lets nobody stay.
fn increase<'t>(before: Var<'t>, after: Var<'t>) -> Var<'t> {
    match after.value < HUGE.sqrt() || after.value.is_nan() {
        true => (after - before).at_least_zero(),
        false => Var::constant(HUGE.sqrt()),
    }
}

/// `(1 - kept) / total`: what an entrant loses for each unit of the cumulative hazard.
fn mean_exposure<'t>(total: Var<'t>, kept: Var<'t>) -> Var<'t> {
    match total.value {
        x if x < 1e-4 => total.mapped(0.5 - x * (1.0 / 6.0 - x / 24.0), x / 12.0 - 1.0 / 6.0),
        _ => (Var::constant(1.0) - kept) / total,
    }
}
