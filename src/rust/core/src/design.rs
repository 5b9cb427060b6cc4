//! The covariates of a fit. Columns are borrowed from the caller wherever they can be.

use crate::time_function::TimeFunction;
use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;

pub type Column<'a> = Cow<'a, [f64]>;

#[derive(Clone, Debug, PartialEq)]
pub enum Role {
    Incidence,
    Activation,
    Latency,
    /// Covariates that add to the log hazard ratio in proportion to a function of time.
    TimeVarying(Arc<TimeFunction>),
    /// What a test of proportional hazards adds.
    TimeInteraction,
    /// Covariates on the baseline parameter of this name.
    Ancillary(String),
}

/// The terms of one linear predictor.
#[derive(Clone)]
pub struct Part<'a> {
    pub role: Role,
    pub names: Vec<String>,
    /// `None` is the intercept.
    pub columns: Vec<Option<Column<'a>>>,
    pub offset: Option<Column<'a>>,
    /// Whether it has a random intercept for each group.
    pub is_random: bool,
    /// Whose part it is, in a model of several causes.
    pub cause: usize,
}

/// What is known of each row besides its covariates. Labels count from 0.
#[derive(Clone, Default)]
pub struct Marks {
    /// The names of the strata, or none.
    pub strata: Vec<String>,
    pub stratum: Option<Vec<usize>>,
    /// Those who share random effects.
    pub group: Option<Vec<usize>>,
    /// Those who may be dependent in ways that the model doesn't state.
    pub cluster: Option<Vec<usize>>,
    /// Whose spell each row is, where a subject has several rows.
    pub subject: Option<Vec<usize>>,
    /// The time already survived, for a prediction.
    pub given: Option<Vec<f64>>,
    /// The time at which the risk ends, for a prediction. It is not before `given`.
    pub until: Option<Vec<f64>>,
}

/// Covariates that change with time. An episode lasts until the next starts, and the last for ever.
#[derive(Clone)]
pub struct Paths<'a> {
    pub episodes: Design<'a>,
    /// A row's first episode starts at 0.
    pub starts: Column<'a>,
    pub of_row: Vec<Range<usize>>,
    /// Where weights change: each episode's, as a multiple of its row's.
    pub weights: Option<Column<'a>>,
}

/// Parts come in the order of their coefficients.
#[derive(Clone, Default)]
pub struct Design<'a> {
    pub rows: usize,
    /// With `paths`, these are of each row's first episode.
    pub parts: Vec<Part<'a>>,
    pub marks: Marks,
    pub paths: Option<Box<Paths<'a>>>,
}

pub fn label_count(labels: &[usize]) -> usize {
    labels.iter().max().map_or(0, |last| last + 1)
}

/// The rows that have each of `count` labels.
pub fn rows_by_label(labels: &[usize], count: usize) -> Vec<Vec<usize>> {
    let mut members = vec![Vec::new(); count];
    labels.iter().enumerate().for_each(|(row, &label)| members[label].push(row));
    members
}

impl Marks {
    fn select(&self, rows: &[usize]) -> Self {
        fn picked<T: Copy>(all: &Option<Vec<T>>, rows: &[usize]) -> Option<Vec<T>> {
            all.as_ref().map(|all| rows.iter().map(|&row| all[row]).collect())
        }
        Self {
            strata: self.strata.clone(),
            stratum: picked(&self.stratum, rows),
            group: picked(&self.group, rows),
            cluster: picked(&self.cluster, rows),
            subject: picked(&self.subject, rows),
            given: picked(&self.given, rows),
            until: picked(&self.until, rows),
        }
    }

    pub fn stratum_of(&self, row: usize) -> usize {
        self.stratum.as_ref().map_or(0, |all| all[row])
    }

    pub fn given_of(&self, row: usize) -> f64 {
        self.given.as_ref().map_or(0.0, |all| all[row])
    }

    pub fn until_of(&self, row: usize) -> f64 {
        self.until.as_ref().map_or(f64::INFINITY, |all| all[row])
    }

    /// The labels of the largest sets of rows that are independent, unless single rows are.
    pub fn units(&self) -> Option<&[usize]> {
        self.cluster.as_deref().or(self.group.as_deref()).or(self.subject.as_deref())
    }
}

impl Paths<'_> {
    /// The episode that a row is in at this time, which may be its end.
    pub fn episode_at(&self, row: usize, time: f64) -> usize {
        let episodes = self.of_row[row].clone();
        episodes.start
            + self.starts[episodes].partition_point(|&start| start < time).saturating_sub(1)
    }

    pub fn changes_stratum(&self, row: usize) -> bool {
        let strata = self.episodes.marks.stratum.as_ref().map(|all| &all[self.of_row[row].clone()]);
        strata.is_some_and(|labels| labels.iter().any(|&stratum| stratum != labels[0]))
    }

    /// Only the `kept` episodes, among which `of_row` counts.
    pub fn with_episodes(&self, kept: &[usize], of_row: Vec<Range<usize>>) -> Paths<'static> {
        let (starts, weights) = (pick(&self.starts, kept), pick_any(&self.weights, kept));
        Paths { episodes: self.episodes.select(kept), starts, of_row, weights }
    }

    fn select(&self, rows: &[usize]) -> Paths<'static> {
        let mut kept = Vec::new();
        let keep = |&row: &usize| {
            kept.extend(self.of_row[row].clone());
            kept.len() - self.of_row[row].len()..kept.len()
        };
        let of_row = rows.iter().map(keep).collect();
        self.with_episodes(&kept, of_row)
    }

    fn view(&self) -> Paths<'_> {
        let (starts, weights) = (Cow::Borrowed(&self.starts[..]), borrow(&self.weights));
        Paths { episodes: self.episodes.view(), starts, of_row: self.of_row.clone(), weights }
    }
}

pub(crate) fn pick(column: &Column, rows: &[usize]) -> Column<'static> {
    rows.iter().map(|&row| column[row]).collect()
}

pub(crate) fn pick_any(column: &Option<Column>, rows: &[usize]) -> Option<Column<'static>> {
    column.as_ref().map(|column| pick(column, rows))
}

pub(crate) fn borrow<'b>(column: &'b Option<Column>) -> Option<Column<'b>> {
    column.as_deref().map(Cow::Borrowed)
}

impl<'a> Design<'a> {
    pub fn select(&self, rows: &[usize]) -> Design<'static> {
        Design {
            rows: rows.len(),
            parts: self.parts_with(|column| pick_any(column, rows)),
            marks: self.marks.select(rows),
            paths: self.paths.as_ref().map(|paths| Box::new(paths.select(rows))),
        }
    }

    pub fn view(&self) -> Design<'_> {
        Design {
            rows: self.rows,
            parts: self.parts_with(borrow),
            marks: self.marks.clone(),
            paths: self.paths.as_ref().map(|paths| Box::new(paths.view())),
        }
    }

    /// A design with every value that the covariates take: its episodes, if it has any.
    pub fn unfolded(&self) -> &Design<'a> {
        self.paths.as_ref().map_or(self, |paths| &paths.episodes)
    }

    /// Every part's covariates and offset, and an indicator of each stratum.
    pub fn covariates(&self) -> Vec<Column<'_>> {
        let all = self.parts.iter().flat_map(|part| part.columns.iter().chain([&part.offset]));
        let indicator = |stratum: usize| -> Column {
            (0..self.rows).map(|row| f64::from(self.marks.stratum_of(row) == stratum)).collect()
        };
        all.filter_map(borrow).chain((0..self.marks.strata.len()).map(indicator)).collect()
    }

    fn parts_with<'s, 'n>(
        &'s self,
        convert: impl Fn(&'s Option<Column>) -> Option<Column<'n>>,
    ) -> Vec<Part<'n>> {
        let part = |part: &'s Part| Part {
            role: part.role.clone(),
            names: part.names.clone(),
            columns: part.columns.iter().map(&convert).collect(),
            offset: convert(&part.offset),
            is_random: part.is_random,
            cause: part.cause,
        };
        self.parts.iter().map(part).collect()
    }
}
