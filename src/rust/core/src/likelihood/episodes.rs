//! Subjects whose covariates change. A subject's term is that of its last episode, which carries
//! what the earlier ones added up to, `D`.
//!
//! The chain rule takes the derivatives by `D` to the coefficients in two parts: `∇D` acts as a set
//! of further columns, and `∇²D` is summed over the earlier episodes with the weight `∂ℓ/∂D`.

use super::groups::GroupSums;
use super::interface::Setting;
use super::pass::{Pass, Supply};
use super::sample::{Block, Origin, Past, Sample, Tray};
use super::terms::{Compiled, Formula, Kind};
use super::totals::Totals;
use crate::data::Data;
use crate::design::Role;
use crate::error::Result;
use crate::expr::{Machine, Order};
use crate::function::Point;
use crate::model::{slot, Centres};
use crate::runtime::Runtime;
use crate::subjects::Subjects;
use nalgebra::DVector;

/// The sample of some subjects, with their past if they have paths.
pub(super) fn sample<'a>(
    compiled: &'a Compiled,
    data: &Data,
    centres: &Centres,
    sort: impl Fn(usize, &mut Tray) + Sync,
    runtime: Runtime<'a>,
) -> Result<Sample<'a>> {
    let Some(paths) = &data.design.paths else {
        return Sample::new(compiled, Origin::of(data), centres, sort, runtime);
    };
    let subjects = &data.subjects;
    let last: Vec<usize> =
        subjects.rows().map(|row| paths.episode_at(row, subjects.time[row])).collect();
    let locate = |row: usize, kind: Kind| match kind {
        Kind::Entry => [paths.of_row[row].start, row],
        _ => [last[row], row],
    };
    let (design, starts) = (&paths.episodes, Some(&paths.starts[..]));
    let origin = Origin { design, starts, locate: Some(&locate), ..Origin::of(data) };
    let mut sample = Sample::new(compiled, origin, centres, sort, runtime)?;

    let before = |row: usize| (paths.of_row[row].start..last[row]).map(move |k| (k, row as u32));
    let (earlier, owners): (Vec<usize>, Vec<u32>) = subjects.rows().flat_map(before).unzip();
    let (locate, nobody) = (|row: usize, _| [earlier[row], 0], Subjects::default());
    let origin = Origin { rows: earlier.len(), subjects: &nobody, locate: Some(&locate), ..origin };
    let sort =
        |row: usize, tray: &mut Tray| tray.add(row, Kind::Episode, paths.starts[earlier[row] + 1]);
    let past = Sample::new(compiled, origin, centres, sort, runtime)?;

    let (model, mut terms) = (&compiled.model, Vec::new());
    for (target, &term) in past.terms.iter().enumerate() {
        let is_on_path = match model.predictors[term.0].role {
            Some(Role::Incidence | Role::Activation) => false,
            Some(_) => true,
            None => model.baseline_predictors.contains(&term.0),
        };
        if is_on_path {
            sample.terms.push((model.predictors.len(), Some(sample.width + terms.len())));
            sample.targets.push(target);
            terms.push(term);
        }
    }
    sample.past = Some(Box::new(Past { sample: past, owners, terms }));
    Ok(sample)
}

/// A sample's rows at some coefficients, with what they carry.
pub(super) struct Rows<'r> {
    pub sample: &'r Sample<'r>,
    pub x: &'r DVector<f64>,
    setting: Setting<'r>,
    carried: Option<GroupSums>,
}

/// The sum of one pass, but for the part of its information that [`Rows::finish`] adds.
pub(super) struct Tally {
    pub point: Point,
    /// The derivative by what each row carries, if there is such a part.
    by_carried: Vec<f64>,
}

impl Tally {
    pub fn add(&mut self, other: &Tally) {
        self.point.value += other.point.value;
        self.point.gradient += &other.point.gradient;
        self.point.information += &other.point.information;
        self.by_carried.iter_mut().zip(&other.by_carried).for_each(|(sum, d)| *sum += d);
    }
}

impl<'r> Rows<'r> {
    /// `order` is the highest that any pass will need by the coefficients.
    pub fn new(
        sample: &'r Sample,
        setting: Setting<'r>,
        x: &'r DVector<f64>,
        order: Order,
    ) -> Result<Self> {
        let mut rows = Self { sample, setting, x, carried: None };
        let Some(past) = &sample.past else { return Ok(rows) };
        let terms = if order == Order::Value { &[] } else { &past.terms[..] };
        let visit = |sums: &mut GroupSums, block: &Block, machine: &Machine| {
            sums.add_slopes((block, machine), &past.owners, terms.iter().copied().zip(0..));
        };
        let order = if order == Order::Value { order } else { Order::Gradient };
        let pieces =
            rows.of_past(past, &[]).run(order, || GroupSums::new(1 + terms.len()), visit, |s| s)?;
        rows.carried = Some(GroupSums::join(1 + terms.len(), sample.rows, pieces.iter()));
        Ok(rows)
    }

    pub fn pass<'p>(&'p self, formula: Formula, supplies: &'p [Supply]) -> Pass<'p> {
        let Self { sample, setting, x, .. } = *self;
        Pass { sample, formula, supplies, setting, x, carried: self.carried.as_ref() }
    }

    fn of_past<'p>(&'p self, past: &'p Past, supplies: &'p [Supply]) -> Pass<'p> {
        Pass { sample: &past.sample, carried: None, ..self.pass(Formula::Observed, supplies) }
    }

    pub fn empty_tally(&self, order: Order) -> Tally {
        let has_part = self.carried.is_some() && order == Order::Hessian;
        let by_carried = vec![0.0; if has_part { self.sample.rows } else { 0 }];
        Tally { point: Point::zero(self.x, order), by_carried }
    }

    /// The sum of a `pass`, and what each chunk's state became by a `visit` to each block.
    pub fn tally<State: Send>(
        &self,
        (pass, order): (Pass, Order),
        start: impl Fn() -> State + Sync,
        visit: impl Fn(&mut State, &Block, &Machine) + Sync,
    ) -> Result<(Tally, Vec<State>)> {
        let mut tally = self.empty_tally(order);
        let carried = self.sample.compiled.model.predictors.len();
        let is_wanted = !tally.by_carried.is_empty();
        let chunks = pass.run(
            order,
            || (Totals::new(self.sample, order), Vec::new(), start()),
            |(totals, slopes, state), block, machine| {
                totals.add(block, machine);
                if let Some(slope) = machine.first(0, carried).filter(|_| is_wanted) {
                    slopes.extend(block.rows().zip(slope.0));
                }
                visit(state, block, machine);
            },
            |(totals, slopes, state)| (totals.fold(), slopes, state),
        )?;
        let (mut shares, mut states) = (Vec::new(), Vec::new());
        for (share, slopes, state) in chunks {
            slopes.into_iter().for_each(|(row, slope)| tally.by_carried[row] += slope);
            shares.push(share);
            states.push(state);
        }
        tally.point = Totals::point(self.sample, self.x, order, &shares);
        Ok((tally, states))
    }

    pub fn finish(&self, Tally { mut point, by_carried }: Tally) -> Result<Point> {
        if let Some(past) = self.sample.past.as_ref().filter(|_| !by_carried.is_empty()) {
            let weights =
                [Supply { slot: slot::WEIGHT, values: &by_carried, index: Some(&past.owners) }];
            point.information += self.of_past(past, &weights).total(Order::Hessian)?.information;
        }
        Ok(point)
    }
}
