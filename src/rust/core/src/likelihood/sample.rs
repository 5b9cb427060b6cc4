//! The data laid out for speed: chunks of blocks, each block of one kind of row, by column.
//!
//! A chunk is one task for a thread. Chunks depend on the data alone and their sums are added in
//! order, so no result depends on the number of threads.

use super::row::Kind;
use super::terms::{merge, Compiled};
use crate::data::Data;
use crate::design::{Design, Role};
use crate::error::Result;
use crate::expr::{vector_ln, Lanes, LANES};
use crate::model::{slot, Centres, Columns, Places};
use crate::runtime::Runtime;
use crate::subjects::Subjects;
use nalgebra::DVector;

const LEAST_CHUNK_ROWS: usize = 4096;
const MOST_CHUNKS: usize = 256;
/// Rows with the same covariates form a separate run, if there are at most so many covariate
/// patterns, with at least so many rows on average.
const MOST_PATTERNS: usize = 16;
const LEAST_PATTERN_ROWS: usize = 48;

/// A predictor, and the place of the column that multiplies a coefficient of it.
pub(super) type Term = (usize, Option<usize>);

/// The terms of the chain rule: one for each free coefficient, and one more for each that also acts
/// through earlier episodes.
#[derive(Clone, Default)]
pub(super) struct Terms {
    pub list: Vec<Term>,
    /// The free coefficient of each.
    pub targets: Vec<usize>,
}

impl Terms {
    pub fn iter(&self) -> impl Iterator<Item = (Term, usize)> + '_ {
        self.list.iter().copied().zip(self.targets.iter().copied())
    }
}

/// Blocks of one kind within a chunk.
pub(super) struct Run {
    pub kind: Kind,
    /// Whether its rows have the same covariates. If not, it has all the chunk's rows of its kind.
    pub shares_covariates: bool,
    rows: Vec<u32>,
    lanes: Vec<Lanes>,
}

/// Collects what the rows of one chunk contribute.
#[derive(Default)]
pub(super) struct RowCollector {
    kinds: [(Vec<usize>, Vec<f64>); Kind::ALL.len()],
    /// Rows, and what of their terms doesn't depend on the coefficients.
    pub constants: Vec<(usize, f64)>,
}

impl RowCollector {
    #[inline]
    pub fn add(&mut self, row: usize, kind: Kind, clock: f64) {
        self.kinds[kind as usize].0.push(row);
        self.kinds[kind as usize].1.push(clock);
    }

    fn sort_by_clock(&mut self) {
        for (rows, clocks) in &mut self.kinds {
            let mut pairs: Vec<(u64, usize)> =
                clocks.iter().map(|x| x.to_bits()).zip(rows.iter().copied()).collect();
            pairs.sort_unstable_by_key(|pair| pair.0);
            (*clocks, *rows) =
                pairs.into_iter().map(|(bits, row)| (f64::from_bits(bits), row)).unzip();
        }
    }
}

/// For a row of a sample and one of its terms: its row of the design, and of the subjects.
pub(super) type Locate<'s> = &'s (dyn Fn(usize, Kind) -> [usize; 2] + Sync);

/// Where a sample's rows come from.
#[derive(Clone, Copy)]
pub(super) struct Origin<'s> {
    pub rows: usize,
    pub design: &'s Design<'s>,
    /// If the design's rows are episodes, when each started.
    pub starts: Option<&'s [f64]>,
    pub subjects: &'s Subjects<'s>,
    /// `None` if all three have the same rows.
    pub locate: Option<Locate<'s>>,
    /// Whether the rows must stay in order, as sums by group or by step need.
    pub keeps_order: bool,
}

impl<'s> Origin<'s> {
    pub fn of(Data { design, subjects }: &'s Data) -> Self {
        Self { rows: design.rows, design, starts: None, subjects, locate: None, keeps_order: false }
    }
}

/// The episodes before the one in which each subject leaves, and before that in which it enters.
pub(super) struct Past<'a> {
    pub sample: Sample<'a>,
    /// The record that each episode adds to, in increasing order.
    pub owners: Vec<u32>,
    /// The records that a subject has: one up to its exit, and with late entry one up to that.
    pub records_each: usize,
    /// The terms of the free coefficients that the earlier episodes depend on.
    pub terms: Terms,
}

pub struct Sample<'a> {
    pub compiled: &'a Compiled,
    pub centres: Centres,
    pub rows: usize,
    /// The rows of the data, of which some may have two here.
    pub subjects: usize,
    pub total_weight: f64,
    pub runtime: Runtime<'a>,
    pub(super) constants: Vec<(usize, f64)>,
    /// The coefficients that are free here: the model's, unless others are in focus.
    pub(super) free: Vec<usize>,
    pub(super) terms: Terms,
    pub(super) past: Option<Box<Past<'a>>>,
    pub(super) places: Places,
    /// Input slots that are copied from the block, with their places.
    pub(super) copied: Vec<(usize, usize)>,
    pub(super) chunks: Vec<Vec<Run>>,
    pub(super) weights: Option<usize>,
    pub(super) width: usize,
}

#[derive(Clone, Copy)]
pub(super) struct Block<'b> {
    pub kind: Kind,
    pub shares_covariates: bool,
    pub lanes: &'b [Lanes],
    pub rows: &'b [u32],
    pub sample: &'b Sample<'b>,
}

impl Block<'_> {
    pub fn rows(&self) -> impl Iterator<Item = usize> + '_ {
        self.rows.iter().map(|&row| row as usize)
    }

    /// For each row, which of the sums over the past it carries.
    pub fn records(&self) -> impl Iterator<Item = usize> + '_ {
        let each = self.sample.past.as_ref().map_or(1, |past| past.records_each);
        self.rows().map(move |row| each * row + usize::from(self.kind == Kind::Entry))
    }

    /// Lanes past the last row have weight 0.
    pub fn write_weights(&self, target: &mut Lanes) {
        *target = self.sample.weights.map_or(Lanes([1.0; LANES]), |place| self.lanes[place]);
        target.0[self.rows.len()..].fill(0.0);
    }

    /// One lane's derivatives by the sample's terms, from those by the predictors.
    pub fn chain<'s>(
        &'s self,
        lane: usize,
        by_predictor: impl Fn(usize) -> Option<&'s Lanes> + 's,
    ) -> impl Iterator<Item = f64> + 's {
        self.sample.terms.list.iter().map(move |&(predictor, place)| {
            let column = place.map_or(1.0, |place| self.lanes[place].0[lane]);
            by_predictor(predictor).map_or(0.0, |slope| slope.0[lane] * column)
        })
    }
}

impl<'a> Sample<'a> {
    /// `sort` gives each row's terms to the collector.
    pub(super) fn new(
        compiled: &'a Compiled,
        origin: Origin,
        centres: &Centres,
        sort: impl Fn(usize, &mut RowCollector) + Sync,
        runtime: Runtime<'a>,
    ) -> Result<Self> {
        let (model, Origin { rows, subjects, .. }) = (&compiled.model, origin);
        let mut columns = Columns::new(model, origin.design, centres);
        let since = origin.starts.map(|starts| (slot::SINCE, columns.add(starts, 0.0)));
        let mut subject_columns = Columns::default();
        let mut add = |values| columns.width() + subject_columns.add(values, 0.0);
        let weights = subjects.weights.as_deref().map(&mut add);
        let extras = [
            (slot::UPPER, &subjects.upper),
            (slot::BACKGROUND, &subjects.background),
            (slot::CAUSE, &subjects.cause),
        ];
        let extras =
            extras.into_iter().filter_map(|(slot, all)| Some((slot, add(all.as_deref()?))));
        let mut copied: Vec<(usize, usize)> = extras.chain(since).collect();
        // The clock depends on the kind of row, so it is gathered apart and comes last.
        let (first, has_log) = (columns.width() + subject_columns.width(), !model.is_stepwise());
        let width = first + 1 + usize::from(has_log);
        copied.extend([slot::CLOCK, slot::LOG_CLOCK].into_iter().zip(first..width));
        let size = rows.div_ceil(MOST_CHUNKS).max(LEAST_CHUNK_ROWS);
        let built = runtime.map(rows.div_ceil(size), |chunk| {
            let mut collector = RowCollector::default();
            (chunk * size..rows.min((chunk + 1) * size)).for_each(|row| sort(row, &mut collector));
            // A block of rows then skips the pieces of time that none of them reaches.
            if has_log && model.is_time_varying() && !origin.keeps_order {
                collector.sort_by_clock();
            }
            let kinds =
                Kind::ALL.into_iter().zip(&collector.kinds).filter(|kind| !kind.1 .0.is_empty());
            let run = |kind: Kind, rows: &Vec<usize>, clocks: &[f64], shares_covariates: bool| {
                let located: Option<(Vec<usize>, Vec<usize>)> = origin.locate.map(|locate| {
                    rows.iter().map(|&row| <(usize, usize)>::from(locate(row, kind))).unzip()
                });
                let (episodes, people) = located.as_ref().map_or((rows, rows), |l| (&l.0, &l.1));
                let lanes =
                    gather([(&columns, episodes), (&subject_columns, people)], clocks, has_log);
                Run {
                    kind,
                    shares_covariates,
                    rows: rows.iter().map(|&row| row as u32).collect(),
                    lanes,
                }
            };
            let mut runs = Vec::new();
            for (kind, (rows, clocks)) in kinds {
                let most = MOST_PATTERNS.min(rows.len() / LEAST_PATTERN_ROWS);
                match (!origin.keeps_order)
                    .then(|| columns.covariate_patterns(rows, most))
                    .flatten()
                {
                    None => runs.push(run(kind, rows, clocks, false)),
                    Some(sets) => runs.extend(sets.iter().map(|set| {
                        let (rows, clocks): (Vec<usize>, Vec<f64>) =
                            set.iter().map(|&k| (rows[k], clocks[k])).unzip();
                        run(kind, &rows, &clocks, true)
                    })),
                }
            }
            Ok((runs, collector.constants))
        })?;
        let mut sample = Self {
            compiled,
            centres: centres.clone(),
            rows,
            subjects: subjects.time.len(),
            total_weight: subjects.total_weight(),
            runtime,
            constants: built.iter().flat_map(|(_, constants)| constants).copied().collect(),
            free: Vec::new(),
            terms: Terms::default(),
            past: None,
            copied,
            chunks: built.into_iter().map(|(runs, _)| runs).collect(),
            weights,
            width,
            places: columns.places,
        };
        sample.focus(&compiled.free);
        Ok(sample)
    }

    pub(super) fn focus(&mut self, free: &[usize]) {
        let model = &self.compiled.model;
        self.free = free.to_vec();
        if let Some(past) = &mut self.past {
            let is_on_path = |((k, _), _): &(Term, usize)| match model.predictors[*k].role {
                Some(Role::Incidence | Role::Activation) => false,
                Some(_) => true,
                None => model.baseline_predictors.contains(k),
            };
            past.sample.focus(free);
            let (list, targets) = past.sample.terms.iter().filter(is_on_path).unzip();
            past.terms = Terms { list, targets };
        }
        self.terms = self.terms_with(1);
    }

    /// The terms, where so many `layers` are carried. Each one's slopes are further columns.
    pub(super) fn terms_with(&self, layers: usize) -> Terms {
        let model = &self.compiled.model;
        let term = |&i: &usize| (model.coefficients[i].predictor, self.places.of_coefficient[i]);
        let mut terms = Terms {
            list: self.free.iter().map(term).collect(),
            targets: (0..self.free.len()).collect(),
        };
        for layer in 0..layers {
            for &target in self.past.iter().flat_map(|past| &past.terms.targets) {
                let place = self.width + terms.list.len() - self.free.len();
                terms.list.push((model.predictors.len() + layer, Some(place)));
                terms.targets.push(target);
            }
        }
        terms
    }

    /// How many sums over the past there are.
    pub(super) fn records(&self) -> usize {
        self.past.as_ref().map_or(0, |past| self.rows * past.records_each)
    }

    pub(super) fn constant(&self) -> f64 {
        self.constants.iter().map(|term| term.1).sum()
    }

    /// A direction among the free coefficients, as one among all.
    pub(super) fn widen(&self, direction: &DVector<f64>) -> Vec<f64> {
        merge(&vec![0.0; self.compiled.model.coefficients.len()], &self.free, direction)
    }

    pub fn is_one_chunk(&self) -> bool {
        self.chunks.len() == 1
    }

    /// About how many rows one evaluation runs over.
    pub fn effort(&self) -> usize {
        self.rows + self.past.as_ref().map_or(0, |past| 2 * past.sample.rows)
    }

    pub(super) fn blocks<'s>(&'s self, run: &'s Run) -> impl Iterator<Item = Block<'s>> {
        let block = |(lanes, rows)| Block {
            kind: run.kind,
            shares_covariates: run.shares_covariates,
            lanes,
            rows,
            sample: self,
        };
        run.lanes.chunks(self.width).zip(run.rows.chunks(LANES)).map(block)
    }
}

fn gather(sources: [(&Columns, &[usize]); 2], clocks: &[f64], has_log: bool) -> Vec<Lanes> {
    let width = sources[0].0.width() + sources[1].0.width() + 1 + usize::from(has_log);
    let mut lanes = Vec::with_capacity(clocks.len().div_ceil(LANES) * width);
    for (block, clocks) in clocks.chunks(LANES).enumerate() {
        for (columns, rows) in sources {
            columns.gather(&rows[block * LANES..][..clocks.len()], &mut lanes);
        }
        let mut padded = Lanes([clocks[clocks.len() - 1]; LANES]);
        padded.0[..clocks.len()].copy_from_slice(clocks);
        lanes.push(padded);
        lanes.extend(has_log.then(|| logarithms(&padded)));
    }
    lanes
}

vectorised! {
fn logarithms(values: &Lanes) -> Lanes {
    let mut logs = *values;
    for log in &mut logs.0 {
        *log = vector_ln(*log);
    }
    logs
}
}
