//! The data laid out for speed: chunks of blocks, each block of one kind of row, by column.
//!
//! A chunk is one task for a thread. Chunks depend on the data alone and their sums are added in
//! order, so no result depends on the number of threads.

use super::terms::{Compiled, Kind};
use crate::data::Data;
use crate::error::Result;
use crate::expr::{Lanes, LANES};
use crate::model::{slot, Centres, Columns, Places};
use crate::runtime::Runtime;

const LEAST_CHUNK_ROWS: usize = 4096;
const MOST_CHUNKS: usize = 256;

/// A predictor, and the place of the column that multiplies a coefficient of it.
pub(super) type Term = (usize, Option<usize>);

/// The blocks of one kind within a chunk.
pub(super) struct Run {
    pub kind: Kind,
    rows: Vec<u32>,
    lanes: Vec<Lanes>,
}

/// Collects what the rows of one chunk contribute.
#[derive(Default)]
pub(super) struct Tray {
    kinds: [(Vec<usize>, Vec<f64>); Kind::ALL.len()],
    /// What doesn't depend on the coefficients.
    pub constant: f64,
}

impl Tray {
    #[inline]
    pub fn add(&mut self, row: usize, kind: Kind, clock: f64) {
        self.kinds[kind as usize].0.push(row);
        self.kinds[kind as usize].1.push(clock);
    }
}

pub struct Sample<'a> {
    pub compiled: &'a Compiled,
    pub centres: Centres,
    pub rows: usize,
    pub total_weight: f64,
    pub runtime: Runtime<'a>,
    pub(super) constant: f64,
    /// One for each free coefficient.
    pub(super) terms: Vec<Term>,
    pub(super) places: Places,
    /// Input slots that are copied from the block, with their places.
    pub(super) copied: Vec<(usize, usize)>,
    pub(super) chunks: Vec<Vec<Run>>,
    weights: Option<usize>,
    width: usize,
}

pub(super) struct Block<'b> {
    pub kind: Kind,
    pub lanes: &'b [Lanes],
    pub rows: &'b [u32],
    sample: &'b Sample<'b>,
}

impl Block<'_> {
    pub fn rows(&self) -> impl Iterator<Item = usize> + '_ {
        self.rows.iter().map(|&row| row as usize)
    }

    /// Lanes past the last row have weight 0.
    pub fn write_weights(&self, target: &mut Lanes) {
        *target = self.sample.weights.map_or(Lanes([1.0; LANES]), |place| self.lanes[place]);
        target.0[self.rows.len()..].fill(0.0);
    }

    /// One lane's derivatives by the free coefficients, from those by the predictors.
    pub fn chain<'s>(
        &'s self,
        lane: usize,
        by_predictor: impl Fn(usize) -> Option<&'s Lanes> + 's,
    ) -> impl Iterator<Item = f64> + 's {
        self.sample.terms.iter().map(move |&(predictor, place)| {
            let column = place.map_or(1.0, |place| self.lanes[place].0[lane]);
            by_predictor(predictor).map_or(0.0, |slope| slope.0[lane] * column)
        })
    }
}

impl<'a> Sample<'a> {
    /// `sort` puts each row's terms in the tray. With an `order`, the sample's row `k` is the
    /// data's row `order[k]`.
    pub(super) fn new(
        compiled: &'a Compiled,
        (data, order): (&Data, Option<&[usize]>),
        centres: &Centres,
        sort: impl Fn(usize, &mut Tray) + Sync,
        runtime: Runtime<'a>,
    ) -> Result<Self> {
        let (model, subjects, rows) = (&compiled.model, &data.subjects, data.design.rows);
        let mut columns = Columns::new(model, &data.design, centres);
        let weights = subjects.weights.as_deref().map(|weights| columns.add(weights, 0.0));
        let extras = [(slot::UPPER, &subjects.upper), (slot::BACKGROUND, &subjects.background)];
        let mut copied: Vec<(usize, usize)> = extras
            .into_iter()
            .filter_map(|(slot, column)| Some((slot, columns.add(column.as_deref()?, 0.0))))
            .collect();
        // The clock depends on the kind of row, so it is gathered apart and comes last.
        copied.push((slot::CLOCK, columns.width()));
        let size = rows.div_ceil(MOST_CHUNKS).max(LEAST_CHUNK_ROWS);
        let built = runtime.map(rows.div_ceil(size), |chunk| {
            let mut tray = Tray::default();
            (chunk * size..rows.min((chunk + 1) * size)).for_each(|row| sort(row, &mut tray));
            let kinds = Kind::ALL.into_iter().zip(&tray.kinds).filter(|kind| !kind.1 .0.is_empty());
            let gather = |(kind, (rows, clocks)): (Kind, &(Vec<usize>, Vec<f64>))| {
                let ordered = order.map(|order| rows.iter().map(|&k| order[k]).collect::<Vec<_>>());
                let lanes = gather(&columns, ordered.as_ref().unwrap_or(rows), clocks);
                Run { kind, rows: rows.iter().map(|&row| row as u32).collect(), lanes }
            };
            Ok((kinds.map(gather).collect::<Vec<Run>>(), tray.constant))
        })?;
        let term = |&i: &usize| (model.coefficients[i].predictor, columns.places.of_coefficient[i]);
        Ok(Self {
            compiled,
            centres: centres.clone(),
            rows,
            total_weight: subjects.total_weight(),
            runtime,
            constant: built.iter().map(|(_, constant)| constant).sum(),
            terms: compiled.free.iter().map(term).collect(),
            copied,
            chunks: built.into_iter().map(|(runs, _)| runs).collect(),
            weights,
            width: columns.width() + 1,
            places: columns.places,
        })
    }

    pub(super) fn blocks<'s>(&'s self, run: &'s Run) -> impl Iterator<Item = Block<'s>> {
        let block = |(lanes, rows)| Block { kind: run.kind, lanes, rows, sample: self };
        run.lanes.chunks(self.width).zip(run.rows.chunks(LANES)).map(block)
    }
}

fn gather(columns: &Columns, rows: &[usize], clocks: &[f64]) -> Vec<Lanes> {
    let mut lanes = Vec::with_capacity(rows.len().div_ceil(LANES) * (columns.width() + 1));
    for (rows, clocks) in rows.chunks(LANES).zip(clocks.chunks(LANES)) {
        columns.gather(rows, &mut lanes);
        let mut padded = Lanes([clocks[clocks.len() - 1]; LANES]);
        padded.0[..clocks.len()].copy_from_slice(clocks);
        lanes.push(padded);
    }
    lanes
}
