//! Designs and subjects.

use crate::fields::{malformed, numbers_of, Fields};
use curefit_core::data::Data;
use curefit_core::design::{Column, Design, Marks, Part, Paths, Role};
use curefit_core::error::Result;
use curefit_core::subjects::Subjects;
use curefit_core::time_function::TimeFunction;
use extendr_api::prelude::*;
use std::sync::Arc;

impl<'r> Fields<'r> {
    /// A joint model's design also has those of the other `causes`, and its own position.
    pub fn design(&self) -> Result<Design<'r>> {
        let rows = self.number("rows")? as usize;
        let mut by_cause = Vec::new();
        for other in self.lists("causes").unwrap_or_default() {
            by_cause.push(other.parts(rows)?);
        }
        let own = self.number("cause").map_or(0, |position| position as usize - 1);
        by_cause.insert(own.min(by_cause.len()), self.parts(rows)?);
        let parts = by_cause
            .into_iter()
            .enumerate()
            .flat_map(|(cause, parts)| parts.into_iter().map(move |part| Part { cause, ..part }));
        Ok(Design {
            rows,
            parts: parts.collect(),
            marks: self.marks(rows)?,
            paths: self.paths(rows)?,
        })
    }

    /// Each of a part's `blocks` is `NULL` for the intercept, or one or more whole columns.
    fn parts(&self, rows: usize) -> Result<Vec<Part<'r>>> {
        let part = |part: &Fields<'r>| -> Result<Part<'r>> {
            let role = match part.text("role")? {
                "incidence" => Role::Incidence,
                "activation" => Role::Activation,
                "latency" => Role::Latency,
                "tvc" => Role::TimeVarying(Arc::new(part.list("time_function")?.time_function()?)),
                _ => Role::Ancillary(part.text("target")?.to_owned()),
            };
            let mut columns = Vec::new();
            for block in part.get("blocks", Robj::as_list)?.values() {
                match numbers_of(&block) {
                    Some(values) if rows > 0 && values.len() % rows == 0 => {
                        columns.extend(values.chunks(rows).map(|column| Some(column.into())))
                    }
                    None if block.is_null() => columns.push(None),
                    _ => return Err(malformed("blocks")),
                }
            }
            let names =
                if columns.is_empty() { Vec::new() } else { part.get("names", Self::texts)? };
            if names.len() != columns.len() {
                return Err(malformed("names"));
            }
            Ok(Part {
                role,
                names,
                columns,
                offset: part.column("offset", rows)?,
                is_random: part.flag("is_random"),
                cause: 0,
            })
        };
        self.lists("parts")?.iter().map(part).collect()
    }

    fn time_function(&self) -> Result<TimeFunction> {
        let (knots, values, cuts) =
            (self.numbers("knots")?, self.numbers("values")?, self.numbers("cuts")?);
        TimeFunction::through(knots, values, cuts).ok_or_else(|| malformed("time_function"))
    }

    /// One of a design's `marks`, which R counts from 1 up to `count`.
    fn labels(&self, name: &str, rows: usize, count: usize) -> Result<Option<Vec<usize>>> {
        let Some(marks) = self.optional("marks") else { return Ok(None) };
        marks.column(name, rows)?.map(|_| marks.positions(name, count)).transpose()
    }

    fn marks(&self, rows: usize) -> Result<Marks> {
        let strata = self.get("strata", Self::texts).unwrap_or_default();
        let stratum = self.labels("stratum", rows, strata.len())?;
        if stratum.is_some() == strata.is_empty() {
            return Err(malformed("stratum"));
        }
        let times = |name: &str| -> Result<Option<Vec<f64>>> {
            let column = self.optional("marks").map(|marks| marks.column(name, rows));
            Ok(column.transpose()?.flatten().map(Into::into))
        };
        Ok(Marks {
            stratum,
            group: self.labels("group", rows, u32::MAX as usize)?,
            cluster: self.labels("cluster", rows, u32::MAX as usize)?,
            subject: None,
            given: times("given")?,
            until: times("until")?,
            strata,
        })
    }

    /// The `episodes`, of which each row has those from its `first` to its `last`.
    fn paths(&self, rows: usize) -> Result<Option<Box<Paths<'r>>>> {
        let Some(fields) = self.optional("episodes") else { return Ok(None) };
        let episodes = fields.design()?;
        let starts = fields.column("starts", episodes.rows)?.ok_or_else(|| malformed("starts"))?;
        let [firsts, lasts] = ["first", "last"].map(|name| self.labels(name, rows, episodes.rows));
        let (firsts, lasts) = firsts?.zip(lasts?).ok_or_else(|| malformed("first"))?;
        let of_row = firsts.into_iter().zip(lasts).map(|(a, b)| a..a.max(b) + 1).collect();
        let weights = fields.column("weights", episodes.rows)?;
        Ok(Some(Box::new(Paths { episodes, starts, of_row, weights })))
    }

    /// `surv` is the matrix of a `Surv` object, whose last column is the status.
    pub fn subjects(&self) -> Result<Subjects<'r>> {
        let (surv, kind) = (self.numbers("surv")?, self.text("type")?);
        let rows = surv.len() / if kind == "right" { 2 } else { 3 };
        let column = |j: usize| -> Column<'r> { surv[j * rows..][..rows].into() };
        let (time, status, upper, entry) = match kind {
            "right" => (column(0), column(1), None, None),
            "counting" => (column(1), column(2), None, Some(column(0))),
            _ => (column(0), column(2), Some(column(1)), None),
        };
        Ok(Subjects {
            time,
            status,
            upper,
            entry,
            weights: self.column("weights", rows)?,
            background: self.column("bhazard", rows)?,
            cause: self.column("cause", rows)?,
        })
    }

    pub fn data(&self) -> Result<Data<'r>> {
        let data = Data {
            design: self.list("design")?.design()?,
            subjects: self.list("response")?.subjects()?,
        };
        Some(data)
            .filter(|data| data.design.rows == data.subjects.time.len())
            .ok_or_else(|| malformed("response"))
    }
}
