//! How replicates are observed, and what is done with each.

use crate::fields::Fields;
use curefit_core::error::Result;
use curefit_core::fit::Preference;
use curefit_core::simulate::{Analysis, Censoring, Measure, Mortality, Observation, Visits};
use curefit_core::subjects::{CensoringCurve, Recording};

impl<'r> Fields<'r> {
    fn censoring(&self) -> Result<Censoring<'r>> {
        let curve = |one: &Fields| {
            let (times, cumhaz) = (one.numbers("times")?.to_vec(), one.numbers("cumhaz")?.to_vec());
            Ok(CensoringCurve { times, cumhaz })
        };
        Ok(match (self.optional_numbers("rates"), self.optional_numbers("drawn")) {
            (Some(rates), _) => Censoring::Rates(rates),
            (_, Some(drawn)) => Censoring::Drawn(drawn),
            _ => {
                let curves: Vec<_> =
                    self.lists("curves")?.iter().map(curve).collect::<Result<_>>()?;
                let of_row = self.positions("of_row", curves.len())?;
                Censoring::Curves { curves, of_row, since_entry: self.flag("since_entry") }
            }
        })
    }

    pub fn recording(&self) -> Option<Recording> {
        let fields = self.optional("recording")?;
        Some(
            match (
                fields.number("step"),
                fields.number("offset"),
                fields.optional_numbers("visits"),
            ) {
                (Ok(step), Ok(offset), _) => Recording::Grid { step, offset },
                (.., Some(visits)) => Recording::Visits(visits.to_vec()),
                _ => Recording::Exact,
            },
        )
    }

    pub fn mortality(&self) -> Result<Vec<Mortality<'r>>> {
        let person = |fields: &Self| {
            Ok(Mortality { starts: fields.numbers("starts")?, rates: fields.numbers("rates")? })
        };
        self.lists("mortality").unwrap_or_default().iter().map(person).collect()
    }

    fn visits(&self) -> Result<Visits<'r>> {
        let shared = self.optional_numbers("shared").unwrap_or_default();
        Ok(Visits { anchors: self.numbers("anchors")?, gaps: self.numbers("gaps")?, shared })
    }

    pub fn observation(&self) -> Result<Observation<'r>> {
        Ok(Observation {
            visits: self.optional("visits").map(|fields| fields.visits()).transpose()?,
            mortality: self.mortality()?,
            censoring: self.list("censoring")?.censoring()?,
            recording: self.recording(),
        })
    }

    pub fn analysis(&self) -> Result<Analysis<'r>> {
        let measure = match self.optional("patterns").map(|rows| rows.design()).transpose()? {
            None => Measure::Nothing,
            Some(patterns) if self.optional_numbers("pattern").is_some() => Measure::Discrepancy {
                pattern: self.positions("pattern", patterns.rows)?,
                recording: self.recording().unwrap_or(Recording::Exact),
                mortality: self.mortality()?,
                patterns,
            },
            Some(patterns) => Measure::Predictions {
                patterns,
                times: self.numbers("times")?,
                z: self.number("z")?,
                preference: self.preference(),
            },
        };
        let mut request = self.list("spec")?.request()?;
        request.keeps_history = false;
        request.for_intervals = self.preference() == Preference::Auto;
        let cause = self.number("cause").ok().map(|position| position as usize - 1);
        Ok(Analysis { request, design: self.list("design")?.design()?, measure, cause })
    }
}
